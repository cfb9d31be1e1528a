"""Which rows and column of a file the user means."""

import difflib
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from hivlib.errors import InputError
from hivlib.io.data.cells import fold, is_missing, is_number, is_total, words
from hivlib.io.data.columns import Column
from hivlib.io.data.decimals import is_rate
from hivlib.io.data.periods import year_of
from hivlib.io.data.sheets import Row
from hivlib.io.data.tables import Table

MAX_LISTED = 40
_MEASURES = {"indicator", "indikator", "series", "measure", "metric", "variable", "unit", "satuan"}
_PEOPLE = r"\b(females?|women|perempuan|wanita|[pf]|\d\d? \d\d)\b"  # a sex, or ages


class Point(NamedTuple):
    """One cell of a series."""

    table: Table
    row: Row
    column: Column
    cell: str
    when: str  # the cell or heading that holds its year

    @property
    def place(self) -> str:
        """Where to find it."""
        sheet, line = self.table.sheet, self.row.line
        where = f"sheet {sheet!r}, row {line}" if sheet else f"line {line}"
        return f"{where}, cell {self.column.index + 1}" if self.column.subject else where

    @property
    def remarks(self) -> list[str]:
        """The cells of its row that are neither numbers nor names, such as a month."""
        return [self.row[column.index] for column in self.table.having("note")]

    @property
    def year(self) -> int | None:
        """The year that its column or its row names."""
        return self.column.year or year_of(self.when, self.table.axis.headed)

    @property
    def is_undated_total(self) -> bool:
        """Whether its row is a total with no year."""
        if self.year:
            return False
        return is_total(self.when) if self.when else any(map(is_total, self.row))


@dataclass
class Candidate:
    """A series that fits what was asked for."""

    sheet: str
    labels: list[str]
    column: str
    points: list[Point] = field(default_factory=list)

    @property
    def name(self) -> str:
        """Its labels and heading."""
        heading = [] if self.column == "value" and self.labels else [self.column]
        return ", ".join(dict.fromkeys([*filter(None, self.labels), *heading]))

    @property
    def depth(self) -> int:
        """The most rows that it has for one period."""
        return max(Counter((point.when, point.column.index) for point in self.points).values())


def closeness(wanted: str, names: Iterable[str]) -> int:
    """2 if a name is the wanted one, 1 if it holds the wanted words, else 0.

    Part of a word is no match: Niger is not Nigeria, nor male female.
    """
    key = fold(wanted)
    folded = [fold(name) for name in names]
    if not key:
        return 0
    if key in folded:
        return 2
    return 1 if any(f" {key} " in f" {name} " for name in folded) else 0


def listing(choices: Iterable[str]) -> str:
    """Choices, one to a line."""
    unique = list(dict.fromkeys(choices))
    more = [f"and {len(unique) - MAX_LISTED} more"] if len(unique) > MAX_LISTED else []
    return "".join(f"\n  {choice}" for choice in unique[:MAX_LISTED] + more)


def not_found(flag: str, wanted: str, names: Iterable[str]) -> InputError:
    """The error for a name that is not in the file, with the likeliest names first."""
    known = list(dict.fromkeys(filter(None, names)))
    key = fold(wanted)
    near = [name for name in known if key in fold(name)]
    near += difflib.get_close_matches(wanted, known[:5000], 5)
    choices = listing(f'--{flag} "{name}"' for name in near + known)
    return InputError(f"no {flag} matches {wanted!r}" + (f"; there are:{choices}" if known else ""))


def candidates(tables: list[Table], rows: list[str], column: str | None) -> list[Candidate]:
    """Every series that fits. A name is tried as the other kind if it is not of its own."""
    chosen = [(table, row) for table in tables for row in table.body]
    columns = [(table, each) for table in tables for each in table.having("value", "end")]
    headings = [] if column is None else [column]
    if column is not None and not _best_columns(columns, column) and _best_rows(chosen, column):
        rows, headings = [*rows, column], []
    partial = False
    for wanted in rows:
        if found := _best_rows(chosen, wanted):
            chosen = found
            partial |= _row_closeness(*found[0], wanted) == 1
        elif _best_columns(columns, wanted):
            headings.append(wanted)
        else:
            names = (row[c.index] for table, row in chosen for c in table.having("label"))
            raise not_found("row", wanted, names)
    for wanted in headings:
        if not (matching := _best_columns(columns, wanted)):
            raise not_found("column", wanted, (c.name for _, c in columns if c.role == "value"))
        columns = matching
    if not headings:
        columns = [(table, each) for table, each in columns if each.role == "value"]
    return _group(chosen, columns, partial)


def ambiguity(found: list[Candidate]) -> InputError:
    """The error for several series, with the flags that tell them apart."""
    flags = [f'--column "{each.column}"' for each in found]
    flags = flags if len(set(flags)) > 1 else []
    told = distinctions([each.labels for each in found])
    rows = [" ".join(f'--row "{name}"' for name in names) for names in told if names]
    sheets = [] if flags or rows else [f'--sheet "{each.sheet}"' for each in found]
    lists = [listing(choices) for choices in (rows, flags, sheets) if choices]
    advice = "" if sheets else "\nor add them up with --total"
    return InputError("several series fit; choose one of:" + "\nand one of:".join(lists) + advice)


def other_spellings(candidate: Candidate) -> Iterator[str]:
    """Warnings of names much like the series' own whose rows hold only years that it lacks."""
    table = candidate.points[0].table
    if table.axis.column is None:
        return
    own = {point.when for point in candidate.points}
    for column in table.having("label"):
        name = fold(candidate.points[0].row[column.index])
        years: dict[str, set[str]] = {}
        for row in table.body:
            years.setdefault(row[column.index], set()).add(row[table.axis.column])
        for other in [other for other in years if not years[other] & own and any(years[other])]:
            likeness = difflib.SequenceMatcher(None, name[:100], fold(other)[:100]).ratio()
            if name and not column.is_code and (likeness > 0.7 or closeness(name, [other])):
                yield f"rows named {other!r} hold other years; to include them, spell them alike"


def as_groups(found: list[Candidate]) -> dict[tuple[str, ...], Candidate]:
    """The series to total, under the names that tell them apart."""
    if len({each.sheet for each in found}) > 1:
        sheets = listing(f'--sheet "{each.sheet}"' for each in found)
        raise InputError(f"a total is taken within one sheet; choose one of:{sheets}")
    # Totals that share one name stand more often in a year than any part. They are subtotals.
    parts = [each.depth for each in found if not any(map(is_total, each.labels))]
    deepest = max(parts, default=math.inf)
    found = [each for each in found if each.depth <= deepest]
    # `Jumlah` also means `number of`, so the words that all headings share are left out.
    shared = frozenset.intersection(*(words(each.column) for each in found))
    labels = []
    for each in found:
        heading = [word for word in re.split("[ _]", each.column) if fold(word) not in shared]
        labels.append([*each.labels, " ".join(heading)])
    return dict(zip(distinctions(labels), found, strict=True))


def unlike_things(found: list[Candidate]) -> Iterator[str]:
    """A warning if a total adds what may not be groups of people."""
    table, headings = found[0].points[0].table, list(dict.fromkeys(c.column for c in found))
    kinds = [column for column in table.having("label") if words(column.name) & _MEASURES]
    rows = [each.points[0].row for each in found if each.points[0].table is table]
    differing = [c.name for c in kinds if len({row[c.index] for row in rows}) > 1]
    if len(headings) > 1 and not any(re.search(_PEOPLE, fold(name)) for name in headings):
        differing.append(", ".join(headings[:5]))
    if differing or is_rate(found[0].name):
        what = differing[0] if differing else found[0].name
        yield f"the total may add rates or different quantities ({what}); check your choice"


def distinctions(labels: list[list[str]]) -> list[tuple[str, ...]]:
    """Of each list of labels, enough to tell it from the others, with names before codes."""
    kinds = list(zip_longest(*labels, fillvalue=""))
    used: list[tuple[str, ...]] = []
    for kind in sorted(kinds, key=lambda kind: is_number(kind[0])):
        told_apart = max(len(set(zip(*used, strict=True))), 1)
        if len(set(zip(*used, kind, strict=True))) > told_apart:
            used.append(kind)
    return list(zip(*used, strict=True)) or [()] * len(labels)


def _row_closeness(table: Table, row: Row, wanted: str) -> int:
    if not wanted.strip():
        return 2 if any(not row[c.index] for c in table.having("label")) else 0
    heading, equals, cell = wanted.partition("=")
    if equals and (headed := [c for c in table.columns if fold(c.name) == fold(heading)]):
        return 2 if any(fold(row[column.index]) == fold(cell) for column in headed) else 0
    return closeness(wanted, (row[column.index] for column in table.having("label", "note")))


def _best_rows(rows: list[tuple[Table, Row]], wanted: str) -> list[tuple[Table, Row]]:
    scores = [_row_closeness(table, row, wanted) for table, row in rows]
    best = max([1, *scores])
    return [each for each, score in zip(rows, scores, strict=True) if score == best]


def _best_columns(columns: list[tuple[Table, Column]], wanted: str) -> list[tuple[Table, Column]]:
    # The whole heading beats one row of it, and a value beats the ends of its range.
    scores = [
        (closeness(wanted, [c.name, *c.parts]), c.role == "value", closeness(wanted, [c.name]))
        for _, c in columns
    ]
    best = max([(1, False, 0), *scores])
    return [each for each, score in zip(columns, scores, strict=True) if score == best]


def _group(
    rows: list[tuple[Table, Row]], columns: list[tuple[Table, Column]], partial: bool
) -> list[Candidate]:
    groups: dict[tuple[str, ...], Candidate] = {}
    for table in dict.fromkeys(table for table, _ in columns):
        body = [row for owner, row in rows if owner is table]
        values = [column for owner, column in columns if owner is table]
        keys = _telling_labels(table, body, partial)
        headings = [column.subject or column.name for column in values]
        for row in body:
            labels = [row[column.index] for column in keys]
            if keys and not any(labels) and not is_number(row[0]) and table.axis.column != 0:
                labels[0] = row[0]
            identity = (table.sheet, *map(fold, labels))
            for column, heading in zip(values, headings, strict=True):
                if (key := (*identity, fold(heading))) not in groups:
                    groups[key] = Candidate(table.sheet, labels, heading)
                when = column.period if table.axis.column is None else row[table.axis.column]
                groups[key].points.append(Point(table, row, column, row[column.index], when))
    found = [each for each in groups.values() if not all(p.is_undated_total for p in each.points)]
    # A footnote is a row with no numbers. A series that is all missing still counts.
    if partial or all(is_missing(point.cell) for each in found for point in each.points):
        return found
    return [each for each in found if any(point.cell for point in each.points)]


def _telling_labels(table: Table, body: list[Row], partial: bool) -> list[Column]:
    """The label columns, less remarks to the right of the numbers where no year repeats."""
    labels = table.having("label")
    if table.axis.column is None or partial:
        return labels
    years = [row[table.axis.column] for row in body if row[table.axis.column]]
    if len(set(years)) < len(years):
        return labels
    first = min((column.index for column in table.having("value")), default=0)
    # A place can get a new code and keep its name.
    named = [column for column in labels if not column.is_code and column.index < first]
    telling = named or [column for column in labels if column.index < first]
    return [c for c in labels if c in telling or len({row[c.index] for row in body}) == 1]
