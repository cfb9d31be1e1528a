"""The subcommands of `hivlib` and their options."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import NoReturn

import hivlib
from hivlib.cli import commands
from hivlib.language import LANGUAGES


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def build_parser() -> ArgumentParser:
    """The arguments that it reads hold `run`, the function of the chosen command."""
    parser = _Parser(prog="hivlib", description=hivlib.__doc__)
    parser.add_argument("--version", action="version", version=f"hivlib {hivlib.__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Callable[[Namespace], int | None]) -> ArgumentParser:
        added = subparsers.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        added.set_defaults(run=run)
        return added

    analyze = command(commands.analyze)
    _add_model(analyze)
    analyze.add_argument("--json", action="store_true", help="print JSON")

    data = command(commands.data)
    data.add_argument("file", metavar="FILE", help="a CSV, TSV or xlsx file")
    _add_series(data)

    export = command(commands.export)
    _add_model(export)
    export.add_argument("--to", required=True, type=str.lower, choices=("sbml", "toml", "latex"))

    fit = command(commands.fit)
    _add_model(fit)
    fit.add_argument("file", metavar="FILE", help="a CSV, TSV or xlsx file")
    _add_fitting(fit)
    _add_series(fit)

    new = command(commands.new)
    new.add_argument(
        "file", nargs="?", default="model.toml", help="default: model.toml; - prints it"
    )
    _add_language(new, "of its comments")

    simulate = command(commands.simulate)
    _add_model(simulate)
    add = simulate.add_argument
    add("--until", type=float, metavar="T", help="the last time (default: the model's)")
    add("--points", type=int, default=201, metavar="N", help="rows (default: 201)")

    verify = command(commands.verify)
    _add_model(verify, optional=True)
    verify.add_argument("--json", action="store_true", help="print JSON")
    verify.add_argument(
        "--strict", action="store_true", help="also fail if a claim holds without a proof"
    )
    verify.add_argument(
        "--time-factor", metavar="X", help="allow each step of the algebra X times as long"
    )
    verify.add_argument(
        "--html",
        nargs="?",
        const="",
        metavar="FILE",
        help="write a self-contained report (default: the model's name with .html; - prints it)",
    )
    _add_language(verify, "of the verdicts and the report")
    return parser


def _add_language(parser: ArgumentParser, of_what: str) -> None:
    words = f"the language {of_what}: en (default) or id, which is Indonesian"
    parser.add_argument("--lang", type=str.lower, choices=LANGUAGES, default="en", help=words)


def _add_model(parser: ArgumentParser, *, optional: bool = False) -> None:
    add = parser.add_argument
    add(
        "model",
        metavar="MODEL",
        nargs="?" if optional else None,
        help="a paper's key, a .toml file or an SBML file",
    )
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter or an initial value; repeatable",
    )
    add("--infected", action="append", metavar="A,B", help="the infected states, comma-separated")


def _add_series(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("choosing the series").add_argument
    add("--row", action="append", metavar="TEXT", help="a name or code in its rows (repeatable)")
    add("--column", metavar="TEXT", help="the heading of its values")
    add("--sheet", metavar="TEXT", help="the sheet of a workbook")
    add("--decimal", metavar="point|comma", help="the decimal mark, if the file leaves it open")
    add("--repeats", metavar="sum|mean|first|last", help="how to combine entries of one year")
    add("--total", action="store_true", help="add up all that fit: districts, ages or sexes")
    add("--year-column", metavar="TEXT", help="the heading of the years")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")


def _add_fitting(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--observe",
        required=True,
        action="append",
        metavar="EXPR",
        help='what the series measures: an expression, a flow\'s name or "new infections"',
    )
    add("--free", required=True, action="append", metavar="A,B", help="the values to estimate")
    add("--flow", action="store_true", help="EXPR is a rate, to be summed over each year")
    add("--error", default="auto", metavar="KIND", help="normal, lognormal or negative-binomial")
    add("--spread", type=float, metavar="X", help="the size of the error, if it is known")
    add("--bound", action="append", default=[], metavar="NAME=LOW:HIGH", help="repeatable")
    add("--linear", action="store_true", help="search on a linear scale, not a log scale")
    add("--starts", type=int, default=8, metavar="N", help="starting points (default: 8)")
    add("--seed", type=int, default=0, metavar="N", help="for the starting points (default: 0)")
    add("--level", type=float, default=0.95, metavar="P", help="of the intervals (default: 0.95)")
    add("--start", type=float, metavar="YEAR", help="the year of t = 0 (default: the first)")
    add("--units-per-year", type=float, metavar="N", help="default: from the model's time_unit")
    add("--plot", metavar="FILE", help="save the fit and its residuals as .png, .svg or .pdf")
    add("--json", action="store_true", help="print JSON")
