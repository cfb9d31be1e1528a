"""How many theorems are proved and refuted: `python tasks.py bench theorems`.

It judges every case in _theorems.py, and the book, with a quarter of each time limit.
"""

import os
import statistics
import time
from typing import NamedTuple

from _shared import report, table
from _theorems import FAMILIES, Case, cases

import hivlib
from hivlib.analysis.time_limit import FACTOR
from hivlib.claims import Entry
from hivlib.claims.facts import states

SEED = 0
PROVED, REFUTED, OPEN = "proved", "refuted", "open"


class Result(NamedTuple):
    outcome: str
    seconds: float
    is_late: bool


def outcome(entry: Entry) -> str:
    if entry.verdict == "differs":
        return REFUTED
    return PROVED if entry.basis == "proved" else OPEN


def judged(case: Case) -> Result:
    began = time.process_time()
    (entry,) = hivlib.verify(case.model)
    result = Result(outcome(entry), time.process_time() - began, states(entry.note, "time_out"))
    if result.is_late or result.outcome != (PROVED if case.is_true else REFUTED):
        print(f"{case.name}: {result}", flush=True)
    return result


def main() -> None:
    os.environ[FACTOR] = "0.25"
    late = sum(states(entry.note, "time_out") for entry in hivlib.verify())
    every = [case for name in FAMILIES for case in cases(name, SEED)]
    rows, limits = [], []
    for is_true, right, wrong, aim in (True, PROVED, REFUTED, 0.75), (False, REFUTED, PROVED, 0.9):
        results = [judged(case) for case in every if case.is_true == is_true]
        found, seconds, are_late = zip(*results, strict=True)
        late += sum(are_late)
        shares = {x: found.count(x) / len(found) for x in (PROVED, REFUTED, OPEN)}
        counts = (f"{found.count(x)} ({share:.0%})" for x, share in shares.items())
        median, truth = statistics.median(seconds), str(is_true).lower()
        rows.append((str(is_true), len(found), *counts, f"{median:.2g}", f"{max(seconds):.2g}"))
        limits += [
            (f"The share of {truth} claims {right}", shares[right], "at least", aim),
            (f"The number of {truth} claims {wrong}", found.count(wrong), "at most", 0),
            (f"The median time for a {truth} claim", median, "at most", 2),
        ]
    limits.append(("The number of claims that reach a quarter of a limit", late, "at most", 0))
    columns = ("Claims", "Number", "Proved", "Refuted", "Neither", "Median (s)", "Slowest (s)")
    report("theorems", [table(columns, rows)], limits)


if __name__ == "__main__":
    main()
