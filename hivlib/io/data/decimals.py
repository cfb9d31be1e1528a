"""Whether 2.777 is under three or nearly three thousand."""

import math
import re
from collections.abc import Iterable

from hivlib.io.data.cells import Stored, readings, words
from hivlib.io.data.tables import Table

# By the decimal mark of the language.
_COUNT_WORDS = {
    ".": "cases number count deaths infections diagnoses people persons patients population",
    ",": "jumlah kasus orang kematian penderita pasien penduduk odha odhiv jiwa",
}
_RATE_WORDS = {
    ".": "rate ratio percent percentage prevalence proportion share thousands millions",
    ",": "persen persentase prevalensi rasio proporsi angka laju ribu ribuan juta",
}
_NOT_COUNTS = "% per mean average rata 000 thousand million reproduction"


def is_ambiguous(cell: str) -> bool:
    """Whether a cell's value depends on the decimal mark."""
    return len({repr(quantity) for quantity in readings(cell).values()}) > 1


def decimal_mark(cells: list[str], name: str, table: Table) -> str | None:
    """The decimal mark of a series, or None where the evidence is absent or conflicts."""
    if own := _marks_shown(cells):
        return own.pop() if len(own) == 1 else None
    others = [row[column.index] for row in table.body for column in table.having("value", "end")]
    marks = _marks_shown(set(others))
    unclear = [cell for cell in cells if is_ambiguous(cell)]
    written = {mark for cell in unclear for mark in re.findall(r"\d([.,])\d", cell)}
    if len(written) == 1:
        (mark,) = written
        opposite = "," if mark == "." else "."
        languages = is_count(name) or is_count(f"{name} {table.title}")
        # 850, 990, 1.130: whole hundreds run into thousands, not into fractions.
        wholes = [cell for cell in (others if languages else cells) if cell.isdecimal()]
        hundreds = max(map(len, wholes), default=0) == 3
        percent = any("%" in text for text in [name, *unclear])
        if opposite in languages or hundreds or _adds_up(table, opposite):
            marks.add(opposite)
        elif not marks and (percent or words(name) & set(_RATE_WORDS[mark].split())):
            marks.add(mark)
    return marks.pop() if len(marks) == 1 else None


def is_rate(name: str) -> bool:
    """Whether a name says that its numbers are not plain counts."""
    return bool(words(name) & set(" ".join([_NOT_COUNTS, *_RATE_WORDS.values()]).split()))


def is_count(name: str) -> set[str]:
    """The decimal marks of the languages in which a name says that things were counted."""
    said = set() if is_rate(name) else words(name)
    return {mark for mark, counts in _COUNT_WORDS.items() if said & set(counts.split())}


def _marks_shown(cells: Iterable[str]) -> set[str]:
    """The marks of cells that can be read one way only, such as 0,5 or 1.234.567."""
    found = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for ways in found if len(ways) == 1 for mark in ways}


def _adds_up(table: Table, mark: str) -> bool:
    """Whether a column's first or last number is the sum of the rest under this mark alone."""
    for column in table.having("value"):
        cells = [row[column.index] for row in table.body]
        found = [ways for ways in map(readings, cells) if len(ways) == 2]
        if any(isinstance(cell, Stored) for cell in cells):
            continue
        agreeing = []
        for way in ".,":
            numbers = [ways[way].value for ways in found if not math.isnan(ways[way].value)]
            totals = numbers[:1] + numbers[-1:] if len(numbers) > 2 else []
            if any(math.isclose(2 * total, sum(numbers)) for total in totals):
                agreeing.append(way)
        if agreeing == [mark]:
            return True
    return False
