"""The `hivlib` command. Each module here with a `run` function is one of its subcommands."""

import argparse
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import hivlib
from hivlib.errors import HivlibError

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"hivlib: warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 1 for an unexpected verdict, or 2 for bad input."""
    parser = _Parser(prog="hivlib", description=hivlib.__doc__)
    parser.add_argument("--version", action="version", version=f"hivlib {hivlib.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "run"):
            command = commands.add_parser(found.name, help=module.HELP, description=module.HELP)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Exported TOML and SBML must be UTF-8, also when redirected to a file on Windows.
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (HivlibError, OSError) as error:
        print(f"hivlib: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status
