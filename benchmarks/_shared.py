"""What the benchmarks share: tables, targets and a description of the machine."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def finish(targets: Sequence[tuple[str, float, str, float]]) -> None:
    """Print each (what, measured, "at least" or "at most", target), and exit 1 if one is missed."""
    met = [x >= goal if side == "at least" else x <= goal for _, x, side, goal in targets]
    rows = [
        (what, f"{x:.3g}", f"{side} {goal:g}", "yes" if ok else "NO")
        for (what, x, side, goal), ok in zip(targets, met, strict=True)
    ]
    print_table(("Target", "Measured", "Wanted", "Met"), rows)
    print(
        f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}."
    )
    sys.exit(0 if all(met) else 1)
