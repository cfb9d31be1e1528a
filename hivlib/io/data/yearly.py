"""From the chosen cells to one quantity for each year."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from hivlib.errors import InputError
from hivlib.io.data.cells import Quantity, Stored, is_average, is_missing, is_whole, readings
from hivlib.io.data.choose import Candidate, Point, listing
from hivlib.io.data.decimals import decimal_mark, is_ambiguous, is_count
from hivlib.io.data.periods import WHOLE, YEAR, Span, has_note, is_period, spans_of, unit_of
from hivlib.io.data.totals import Entry, Yearly, add_up, mark_total

REPEATS = ("sum", "mean", "first", "last")


def read_years(
    candidate: Candidate, notes: list[str], decimal: str | None, repeats: str | None
) -> Yearly:
    """Read a candidate's cells, and add to `notes` what the user should be warned of."""
    if not (dated := _dated(candidate.points, notes)):
        return {}
    points, years = zip(*dated, strict=True)
    cells = [_cells(point) for point in points]
    flat = [cell for group in cells for cell in group.values()]
    mark = decimal
    if mark is None and any(map(is_ambiguous, flat)):
        mark = decimal_mark(flat, candidate.name, points[0].table)
    by_year: dict[int, list[tuple[Point, Entry]]] = {}
    for year, point, group, span in zip(years, points, cells, _spans(points), strict=True):
        read = {end: _read(cell, point, mark, bool(decimal)) for end, cell in group.items()}
        marks = [point.when, *point.remarks]
        entry = Entry(point.place, span, any(map(is_whole, marks)), _joined(read))
        by_year.setdefault(year, []).append((point, entry))
    quantities = {year: _one(year, by_year[year], repeats, notes) for year in sorted(by_year)}
    notes += _part_years({year: [e.span for _, e in by_year[year]] for year in quantities}, repeats)
    if any(isinstance(c, Stored) and "." in c for c in flat) and "," in is_count(candidate.name):
        notes.append("these counts are stored as fractions: was 2.777 typed to mean 2777?")
    if negative := [year for year, quantity in quantities.items() if quantity.value < 0]:
        notes.append(f"the value for {negative[0]} is negative; if it means missing, delete it")
    return quantities


def _dated(points: list[Point], notes: list[str]) -> list[tuple[Point, int]]:
    """Each point with its year. A total with no year takes that of the rows since the last one."""
    dated: list[tuple[Point, int]] = []
    block: list[int] = []
    for point in points:
        if point.is_undated_total:
            if len(block) > 1 and len(set(block)) == 1 and not is_average(point.when):
                dated.append((point, block[0]))
            block = []
        elif year := _year(point, notes):
            dated.append((point, year))
            block.append(year)
    return dated


def _year(point: Point, notes: list[str]) -> int | None:
    if point.row.fault:
        raise InputError(f"{point.place}: {point.row.fault}")
    year, cell = point.year, point.when
    is_fiscal = year and year % 100 > 11 and cell == f"{year}-{(year + 1) % 100:02}"
    if is_fiscal and not unit_of(point.table.heading):
        year = None
    if year and has_note(cell, point.column.name):
        if not point.cell and not any(point.row[1:]):
            return None  # a footnote that begins with a year
        notes.append(f"{cell!r} has a note, and was read as the whole of {year}")
    if year or not readings(point.cell) or is_missing(point.cell) or re.match(r"\*+ ?\w", cell):
        return year
    several = re.search(rf"{YEAR}\D+{YEAR}|^(<|s\.?/?d|up to|before|sebelum|sampai)", cell, re.I)
    if is_missing(cell) or (re.search(r"\d", cell) and not several):
        found = f", not {cell!r}" if cell else ""
        raise InputError(f"{point.place}: {point.cell!r} needs a year with four digits{found}")
    notes.append(f"{point.place} was left out: {cell!r} is not a single year")
    return None


def _spans(points: Sequence[Point]) -> list[Span]:
    """The shortest period that each point's year, heading or row names."""
    found = []
    for table, group in groupby(points, lambda point: point.table):
        own = list(group)
        named = [spans_of([point.when for point in own], table.heading)]
        named.append(spans_of([point.column.period for point in own]))
        for column in table.having("note"):
            cells = [point.row[column.index] for point in own]
            if unit_of(column.name) or any(map(is_period, cells)):
                named.append(spans_of(cells, column.name))
        found += [min(spans, key=lambda s: s[1] - s[0]) for spans in zip(*named, strict=True)]
    return found


def _part_years(spans: dict[int, list[Span]], repeats: str | None) -> Iterator[str]:
    """Warnings for years that have fewer months, weeks or entries than they should."""
    parts = {year: set(each) - {WHOLE} for year, each in spans.items()}
    months = {year: _covered(parts[year]) or 12 for year in parts}
    short = [str(year) for year in months if months[year] < 11.7]  # 52 of 53 weeks are a year
    if short and (repeats == "sum" or len(months) == 1 or np.ptp([*months.values()]) > 0.3):
        yield f"a part of the year was read as the whole of {', '.join(short)}"
    counts = [len(each) for each in spans.values()]
    # With one entry for each period, the periods have told all.
    told = not short and any(parts.values()) and max(counts) <= max(map(len, parts.values())) + 1
    if min(counts) < 0.97 * max(counts) and (repeats == "mean" or (repeats == "sum" and not told)):
        yield f"years have from {min(counts)} to {max(counts)} entries; some may be partial"


def _covered(spans: set[Span]) -> float:
    """How many months some spans cover. They may overlap."""
    return 12 * np.mean([any(a <= at < b for a, b in spans) for at in np.arange(0.05, 12, 0.1)])


def _cells(point: Point) -> dict[str, str]:
    """The point's own cell and those that qualify it, each with its < or > if that is apart."""
    cells = {}
    for end, column in {"value": point.column, **point.column.ends}.items():
        cell, sign = point.row[column.index], point.row[column.index - 1]
        if column.has_sign and sign.startswith(("<", ">")) and not is_missing(cell):
            cell = sign + (f"{float(cell):.6f}" if isinstance(cell, Stored) else cell)
        cells[end] = cell
    return cells


def _read(cell: str, point: Point, mark: str | None, forced: bool) -> Quantity:
    ways = readings(cell)
    if mark is not None and mark in ways:
        return ways[mark]
    where = f"{point.place}, column {point.column.year or point.column.name!r}"
    if cell.startswith("="):
        raise InputError(f"{where}: a formula has no saved result; open the file and save it again")
    if not ways or forced:
        reason = f" with --decimal {mark}" if ways else "; correct it or leave the cell empty"
        raise InputError(f"{where}: {cell[:60]!r} is not a number{reason}")
    if is_ambiguous(cell):
        by_point, by_comma = (next(n for n in way if not math.isnan(n)) for way in ways.values())
        raise InputError(
            f"{where}: {cell!r} can be read two ways and the file does not settle which; choose:"
            f"\n  --decimal point reads it as {by_point:.12g}"
            f"\n  --decimal comma reads it as {by_comma:.12g}"
        )
    return next(iter(ways.values()))


def _joined(read: dict[str, Quantity]) -> Quantity:
    apart = {end: read[end].value for end in Quantity._fields if end in read}
    if "range" in read:
        apart |= {"low": read["range"].low, "high": read["range"].high}
    return read["value"]._replace(**{end: n for end, n in apart.items() if not math.isnan(n)})


def _one(
    year: int, found: list[tuple[Point, Entry]], repeats: str | None, notes: list[str]
) -> Quantity:
    counted = [(p, e) for p, e in found if not any(map(is_average, [p.column.name, *p.remarks]))]
    if counted and repeats:
        found = counted
    points, entries = [point for point, _ in found], [entry for _, entry in found]
    if len(entries) == 1:
        return entries[0].quantity
    if repeats is None:
        lines = (f"{p.place}: {p.cell or 'empty'}{_hint(p, points)}" for p in points)
        raise InputError(
            f"the year {year} stands {len(entries)} times:{listing(lines)}"
            f"\nchoose with --repeats {', '.join(REPEATS[:-1])} or {REPEATS[-1]}"
        )
    if repeats == "sum":
        quantity = add_up(mark_total(entries, notes), year, notes)
    else:
        # Only the shortest periods count, so that a total is not taken for one of its parts.
        levels = [(round(min(e.span[1] - e.span[0], 99), 6), e.is_whole) for e in entries]
        finest = min(levels)
        parts = [e.quantity for e, level in zip(entries, levels, strict=True) if level == finest]
        if repeats != "mean":
            return parts[0 if repeats == "first" else -1]
        quantity = Quantity(math.fsum(part.value for part in parts) / len(parts))
    bounds = [(entry.quantity.less_than, entry.quantity.more_than) for entry in entries]
    if math.isnan(quantity.value) and np.isfinite(bounds).any():
        raise InputError(f"cannot take the {repeats} for {year}: one entry is only a bound")
    return quantity


def _hint(point: Point, points: list[Point]) -> str:
    """A --row flag that tells this entry from the others of its year, if a column does."""
    if all(other.table is point.table for other in points):
        for column in reversed(point.table.having("note")):
            cells = [other.row[column.index] for other in points[:50]]
            whole = [row[column.index] for row in point.table.body[:500]]
            if len(set(cells)) > 1 and len(set(whole)) < len(whole):
                return f' (--row "{column.name}={point.row[column.index]}")'
    return ""
