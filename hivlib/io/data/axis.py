"""Where a sheet's years are: down a column or across a row."""

import re
from itertools import pairwise, product
from statistics import median_low
from typing import NamedTuple

from hivlib.errors import InputError
from hivlib.io.data.cells import fold, is_number, is_text, words
from hivlib.io.data.periods import YEAR, unit_of, year_of
from hivlib.io.data.sheets import Row

SEARCHED_ROWS = 200  # a header lower than this is not looked for
ONE_YEAR = 1000  # the spacing of a single year, wider than any real one

_YEAR_WORDS = {"year", "years", "yr", "tahun", "thn", "annee", "ano", "jahr"}
_TIME_WORDS = {"period", "periode", "time", "waktu", "date", "tanggal", "tgl", "yyyymm"}
_FILE_DATES = {"modified", "updated", "update", "created", "published", "release", "accessed"}
_CORNER_WORDS = """country countries region area state province district county location geography
name indicator age sex group negara wilayah provinsi propinsi kabupaten kab kota kecamatan nama
indikator kelompok umur jenis kelamin bulan month no kode code"""


class Axis(NamedTuple):
    """Years that run down `column` from `row` on, or across `row` if there is no column."""

    row: int
    column: int | None
    years: dict[int, int]  # by their position along the axis
    rank: float  # of several axes, the one with the highest rank holds the years
    headed: bool = False  # whether cells such as 202001 are taken for years


def find_axis(rows: list[Row], year_column: str | None) -> Axis | None:
    """Find the years. Counts can look like years, so a heading outranks appearance."""
    rows = rows[: 2 * SEARCHED_ROWS]
    axes = [axis for at in range(len(rows[0])) if (axis := _headed(rows, at, year_column))]
    if not axes and not year_column:
        axes = _year_like_columns(rows)
        across = next((at for at in range(len(rows[:SEARCHED_ROWS])) if _is_header(rows, at)), None)
        if across is not None:
            years = header_years(rows[across])
            axes.append(Axis(across, None, years, 0.5 - _spacing(years)))  # the half wins a tie
    best = max((axis.rank for axis in axes), default=0)
    axes = sorted(axis for axis in axes if axis.rank == best)
    if len({tuple(axis.years.values()) for axis in axes}) > 1:
        choices = []
        for axis in axes:
            column = axis.column or 0
            heading = rows[axis.row - 1][column] if axis.row else ""
            choices.append(f'--year-column "column {column + 1}" ({heading or "no heading"})')
        raise InputError(f"several columns hold years; choose one: {', '.join(choices)}")
    return axes[0] if axes else None


def header_years(cells: list[str]) -> dict[int, int]:
    """The year in each heading that names exactly one, such as `2019` or `cases_2019`."""
    years = {}
    stamped = _are_stamps(cells)
    for at, cell in enumerate(cells):
        named = set(re.findall(YEAR, cell))
        if year := year_of(cell, stamped):
            years[at] = year
        elif is_number(cell):
            return {}
        elif len(named) == 1 and not re.search(rf"{YEAR} ?[-/] ?\d", cell):
            years[at] = int(named.pop())
    return years


def heading_rank(cell: str) -> int:
    """How plainly a heading announces years: 0 for not at all, up to 4 for `Year`."""
    said = words(cell)
    if said & _FILE_DATES or len(said) > 4 or re.search(YEAR, cell) or "per" in said:
        return 0
    if said & _YEAR_WORDS:
        return 4 if len(said) == 1 else 3
    timely = {word for word in said if word in _TIME_WORDS or unit_of(word)}
    if not timely:
        return 0
    return 2 if said == timely else 1


def _headed(rows: list[Row], column: int, wanted: str | None) -> Axis | None:
    """The years of a column, under its first heading that announces them or is the `wanted` one."""
    for top, row in enumerate(rows[:SEARCHED_ROWS]):
        cell = row[column]
        if wanted:
            rank = 1 if fold(wanted) in (fold(cell), f"column {column + 1}") else 0
        else:
            rank = heading_rank(cell) if cell else 0
        if not rank:
            continue
        below = [at for at in range(top + 1, len(rows)) if rows[at][column] and _is_wide(rows[at])]
        dated = [at for at in below if year_of(rows[at][column], True)]
        numbers = sum(is_number(rows[at][column]) for at in below if at not in dated)
        if len(dated) <= numbers or len(dated) < len(below) / 4:
            continue
        # "Year" may also stand over a row of years.
        spans = not wanted and row[column + 1 : column + 2] in ([""], [cell])
        first = dated[0]
        if not (spans and _is_header(rows, first) and _spacing(header_years(rows[first])) <= 5):
            return Axis(first, column, _years_down(rows, first, column, True), rank, True)
    return None


def _year_like_columns(rows: list[Row]) -> list[Axis]:
    """Columns of years with no such heading. The closer their years, the higher they rank."""
    found: list[Axis] = []
    wide = [at for at, row in enumerate(rows) if _is_wide(row)]
    wordy = [at for at in wide if not any(map(is_number, rows[at]))]
    for column, loosely in product(range(len(rows[0])), (False, True)):
        dated = [at for at in wide if year_of(rows[at][column], loosely)]
        if len(dated) < 2 or (found and found[-1].column == column):
            continue
        # Lines of export details can hold a date too; the table starts below its header.
        body = [rows[at] for at in dated[1:9]]
        top = max((at for at in wordy if at < dated[1] and _heads(rows[at], body)), default=-1)
        dated = [at for at in dated if at > top]
        others = sum(is_number(rows[at][column]) for at in {*wide} - {*dated} if at > top)
        years = _years_down(rows, dated[0], column, loosely)
        unsure = len(set(years.values())) < 3 or _spacing(years) > 1
        if loosely and unsure and not _are_stamps([rows[at][column] for at in dated]):
            continue
        if len(dated) > 1 and others <= len(dated) // 10 and not 25 < _spacing(years) < ONE_YEAR:
            found.append(Axis(dated[0], column, years, -_spacing(years), loosely))
    return found


def _is_header(rows: list[Row], at: int) -> bool:
    """Whether a row names years over numbers, and is not itself a row of a table above."""
    years = header_years(rows[at])
    if not years:
        return False
    below = [cells for cells in rows[at + 1 : at + 40] if _is_wide(cells)]
    under = [cells[column] for cells in below for column in years]
    if not any(map(is_number, under)):
        return False
    # Beside a heading such as `Country`, a number like 2016 is a heading too.
    corner = {word for cell in rows[at] if not year_of(cell) for word in words(cell)}
    if corner and corner <= set(_CORNER_WORDS.split()):
        return True
    if len(years) == 1:
        # A title or a date of export names one year too, but has the real header below it.
        (column,) = years
        cell, labelled = rows[at][column], _is_wide(rows[at])
        if labelled and is_number(cell) and at and any(rows[at - 1][column:]):
            return False  # a count under its heading
        subheads = 0 if labelled else 1  # a year alone in its row can stand over months or sexes
        return (
            (labelled or (column > 0 and year_of(cell) is not None))
            and not any(is_text(cells[column]) for cells in below[subheads:2])
            and not any(len(header_years(cells)) > 1 for cells in below[:3])
        )
    if not all(year_of(rows[at][column]) for column in years):
        # A title can name years too, above the real header.
        return not any(_spacing(header_years(cells)) == 1 for cells in below[:1])
    # Counts that look like years lie far apart, each under a heading of its own.
    above = [rows[at - 1][column] if at else "" for column in years]
    named = [cell for cell in above if is_text(cell)]
    headed = len(set(named)) == len(years) and _spacing(years) > 1
    return not headed and not all(map(is_number, above))


def _are_stamps(cells: list[str]) -> bool:
    """Whether cells run 202001, 202002 and so on for too long to be counts."""
    stamps = [int(cell) for cell in cells if len(cell) == 6 and cell.isdecimal()]
    return sum(abs(later - earlier) == 1 for earlier, later in pairwise(stamps)) > 3


def _heads(above: list[str], body: list[Row]) -> bool:
    """Whether a row has a heading over some number of the rows below."""
    return any(is_text(top) and is_number(row[at]) for row in body for at, top in enumerate(above))


def _is_wide(cells: list[str]) -> bool:
    return len(cells) - cells.count("") > 1


def _years_down(rows: list[Row], first: int, column: int, headed: bool) -> dict[int, int]:
    years = {at: year_of(rows[at][column], headed) for at in range(first, len(rows))}
    return {at: year for at, year in years.items() if year}


def _spacing(years: dict[int, int]) -> float:
    """The usual gap between years; counts that look like years lie further apart."""
    gaps = [later - earlier for earlier, later in pairwise(sorted(set(years.values())))]
    return median_low(gaps) if gaps else ONE_YEAR
