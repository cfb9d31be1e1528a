"""How many theorems are proved and refuted: `python tasks.py bench theorems`.

It judges every case in _theorems.py, and the book, with a quarter of each time limit.
"""

import os
import statistics
import time

from _shared import report, table
from _theorems import FAMILIES, cases

import hivlib
from hivlib.analysis.time_limit import FACTOR
from hivlib.claims import Entry
from hivlib.claims.facts import states

SEED = 0


def outcome(entry: Entry) -> str:
    if entry.verdict == "differs":
        return "refuted"
    return "proved" if entry.basis == "proved" else "open"


def main() -> None:
    os.environ[FACTOR] = "0.25"
    late = sum(states(entry.note, "time_out") for entry in hivlib.verify())
    results: dict[bool, list[tuple[str, float]]] = {True: [], False: []}
    for case in (case for name in FAMILIES for case in cases(name, SEED)):
        began = time.process_time()
        (entry,) = hivlib.verify(case.model)
        results[case.is_true].append((outcome(entry), time.process_time() - began))
        late += (is_late := states(entry.note, "time_out"))
        if is_late or outcome(entry) != ("proved" if case.is_true else "refuted"):
            print(f"{outcome(entry)}{' after a time-out' * is_late}: {case.name}", flush=True)
    rows, limits = (
        [],
        [("The number of claims that reach a quarter of a limit", late, "at most", 0)],
    )
    for is_true, title, right, wrong, aim in (
        (True, "True", "proved", "refuted", 0.75),
        (False, "False", "refuted", "proved", 0.9),
    ):
        found, seconds = zip(*results[is_true], strict=True)
        counts = (
            f"{found.count(x)} ({found.count(x) / len(found):.0%})"
            for x in ("proved", "refuted", "open")
        )
        median = statistics.median(seconds)
        rows.append((title, len(found), *counts, f"{median:.2g}", f"{max(seconds):.2g}"))
        limits += [
            (
                f"The share of {title.lower()} claims {right}",
                found.count(right) / len(found),
                "at least",
                aim,
            ),
            (f"The number of {title.lower()} claims {wrong}", found.count(wrong), "at most", 0),
            (f"The median time for a {title.lower()} claim", median, "at most", 2),
        ]
    columns = ("Claims", "Number", "Proved", "Refuted", "Neither", "Median (s)", "Slowest (s)")
    report("theorems", [table(columns, rows)], limits)


if __name__ == "__main__":
    main()
