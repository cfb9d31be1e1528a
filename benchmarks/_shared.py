"""What the benchmarks share: their report, which `--write` also puts in docs/performance.md."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"

Target = tuple[str, float, str, float]  # what, as measured, "at least" or "at most", as wanted


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (columns, ["---"] * len(columns), *rows)
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def report(name: str, tables: Sequence[str], targets: Sequence[Target]) -> None:
    """Print the tables and the targets, and exit with 1 if one is missed."""
    met = [x >= goal if side == "at least" else x <= goal for _, x, side, goal in targets]
    rows = [
        (what, f"{x:.3g}", f"{side} {goal:g}", "yes" if ok else "**no**")
        for (what, x, side, goal), ok in zip(targets, met, strict=True)
    ]
    machine = (
        f"Measured under {platform.system()} on {platform.machine()} with {os.cpu_count()} cores, "
        f"Python {platform.python_version()}.\n"
    )
    text = "\n".join([*tables, table(("Target", "Measured", "Wanted", "Met"), rows), machine])
    print(text)
    if "--write" in sys.argv:
        marker = f"<!-- benchmarks/{name}.py -->"
        before, _, after = PAGE.read_text(encoding="utf-8").split(marker)
        PAGE.write_text(f"{before}{marker}\n\n{text}\n{marker}{after}", encoding="utf-8")
    sys.exit(0 if all(met) else 1)
