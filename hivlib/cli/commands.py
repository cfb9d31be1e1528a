"""One function for each command, whose docstring is its help. It may return an exit status.

`hivlib` imports a subpackage when it is first used, so no command waits for another's imports.
"""

import json
import sys
import warnings
from argparse import Namespace
from pathlib import Path

import hivlib
from hivlib.cli.starter import starter
from hivlib.errors import InputError, quoted, refusal
from hivlib.language import speaking

MAX_POINTS = 1_000_000
_SERIES = ("row", "column", "sheet", "decimal", "repeats", "total", "year_column", "encoding")


def analyze(args: Namespace) -> None:
    """print R0, its elasticities, and the equilibria with their stability"""
    from hivlib.cli.summary import as_text, summary

    model = _model(args)
    report = summary(model)
    print(json.dumps(report, indent=2, allow_nan=False) if args.json else as_text(model, report))


def data(args: Namespace) -> None:
    """read a yearly series from a CSV, TSV or xlsx file and print it as plain CSV"""
    series = _series(args)
    # Names match by words, so a person at a terminal should see which series it was.
    if sys.stderr.isatty():
        print(series.name, file=sys.stderr)
    sys.stdout.write(series.to_csv())


def export(args: Namespace) -> None:
    """print a model as SBML, as a TOML model file or as a LaTeX document"""
    write = getattr(hivlib.io, f"to_{args.to}")
    sys.stdout.write(write(_model(args)))


def fit(args: Namespace) -> None:
    """fit parameters and initial values to a yearly series, with intervals"""
    if len(args.observe) > 1:
        raise InputError("the command fits one series; for several, call hivlib.fit in Python")
    if args.plot and not args.plot.lower().endswith((".png", ".svg", ".pdf")):
        raise InputError(f"--plot takes a .png, .svg or .pdf file, not {quoted(args.plot)}")
    model, series = _model(args), _series(args)
    seen = hivlib.fitting.Observation(
        args.observe[0], series, flow=args.flow, error=args.error, spread=args.spread
    )
    if not args.json:  # the text for people holds them already
        warnings.simplefilter("ignore", hivlib.fitting.FitWarning)
    result = hivlib.fit(
        model,
        seen,
        ",".join(args.free),
        bounds=dict(map(_bound, args.bound)),
        log=not args.linear,
        starts=args.starts,
        rng=args.seed,
        level=args.level,
        start=args.start,
        units_per_year=args.units_per_year,
    )
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if args.json else result)
    if args.plot:
        hivlib.view.plot_fit(result).savefig(args.plot, dpi=150)


def new(args: Namespace) -> None:
    """write a commented starter model file"""
    with speaking(args.lang):
        text = starter()
    if args.file == "-":
        print(text, end="")
        return
    try:
        with open(args.file, "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{args.file} exists already; name another file") from None
    print(f"hivlib: wrote {args.file}; edit it, then run hivlib verify on it", file=sys.stderr)


def simulate(args: Namespace) -> None:
    """solve the equations and print the trajectory as CSV"""
    import numpy as np

    from hivlib.model.checks import positive_number, whole_number

    model = _model(args)
    until = model.until if args.until is None else args.until
    if until is None:
        raise InputError("the model has no time span of its own; give --until T")
    end = positive_number(until, "--until")
    points = whole_number(args.points, "--points", 2, MAX_POINTS)
    print(model.simulate(np.linspace(0, end, points)).to_csv(), end="")


def verify(args: Namespace) -> int:
    """check printed claims against the model; with no MODEL, those of every paper in the book"""
    from hivlib.analysis.time_limit import longer

    with longer(args.time_factor), speaking(args.lang):
        ledger = _verified(args)
    if ledger.problems:
        sys.stdout.flush()  # so that the problems stand below the verdicts
        raise refusal(problem.within(args.model) for problem in ledger.problems)
    return 1 if ledger.surprises or (args.strict and ledger.unproved) else 0


def _verified(args: Namespace) -> "hivlib.claims.Ledger":
    from hivlib.papers.loading import load_for_claims
    from hivlib.papers.verification import ledger_of

    if args.html not in (None, "", "-") and Path(args.html).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--html would write over {quoted(args.html)}; name a .html file")
    if args.model is None:
        if args.set or args.infected or args.html is not None:
            raise InputError("--set, --infected and --html need a MODEL")
        ledger = hivlib.verify()
    else:
        model, memory = load_for_claims(args.model, _infected(args))
        model = model.with_values(**dict(map(_setting, args.set)))
        ledger = ledger_of(model, args.model, memory)
        if not model.claims:
            warnings.warn(f"{args.model} has no claims; `hivlib new` shows some", stacklevel=1)
    if args.html is not None:
        from hivlib.view.report import report_html, short_report_html

        page = (
            short_report_html(model, ledger, memory.text) if memory else report_html(model, ledger)
        )
    if args.html == "-":
        print(page)
    else:
        if args.html is not None:
            path = Path(args.html or f"{Path(args.model).stem}.html")
            path.write_text(page, encoding="utf-8")
            print(f"hivlib: wrote {path}", file=sys.stderr)
        print(json.dumps(ledger.to_dict(), indent=2) if args.json else ledger)
    return ledger


def _model(args: Namespace) -> "hivlib.Model":
    model = hivlib.load(args.model, infected=_infected(args))
    return model.with_values(**dict(map(_setting, args.set)))


def _infected(args: Namespace) -> list[str] | None:
    return ",".join(args.infected).replace(",", " ").split() if args.infected else None


def _series(args: Namespace) -> "hivlib.io.Series":
    return hivlib.io.read_series(args.file, **{option: getattr(args, option) for option in _SERIES})


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes NAME=VALUE, not {quoted(text)}")
    return name.strip(), value


def _bound(text: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = text.partition("=")
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise InputError(f"--bound takes NAME=LOW:HIGH, not {quoted(text)}") from None
    return name.strip(), (low, high)
