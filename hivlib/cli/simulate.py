"""`hivlib simulate`: a trajectory as CSV."""

import argparse
import math

from hivlib.cli.common import add_model_arguments, load_model
from hivlib.errors import InputError

__all__: list[str] = []

HELP = "solve the equations and print the trajectory as CSV"
MAX_POINTS = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "--until", type=float, metavar="T", help="the last time (default: the model's)"
    )
    parser.add_argument("--points", type=int, default=201, metavar="N", help="rows (default: 201)")


def run(args: argparse.Namespace) -> int:
    import numpy as np

    model = load_model(args)
    until = model.until if args.until is None else args.until
    if until is None:
        raise InputError("the model has no time span of its own; give --until T")
    if not 0 < until < math.inf:
        raise InputError(f"--until must be a positive finite number, not {until:g}")
    if not 2 <= args.points <= MAX_POINTS:
        raise InputError(f"--points must be from 2 to the limit of {MAX_POINTS}")
    print(model.simulate(np.linspace(0, until, args.points)).to_csv(), end="")
    return 0
