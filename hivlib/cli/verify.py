"""`hivlib verify`: print the ledger."""

import argparse
import json

from hivlib.cli.common import add_model_arguments, settings

__all__: list[str] = []

HELP = "check printed claims against the model, and print each verdict"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser, optional=True)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    from hivlib.verification import verify

    ledger = verify(args.model, **settings(args))
    print(json.dumps(ledger.to_dict(), indent=2) if args.json else ledger)
    return 1 if ledger.surprises else 0
