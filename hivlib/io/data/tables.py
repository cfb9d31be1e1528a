"""From rows of cells to tables: a header, what each column is for, and a body."""

import re
from dataclasses import dataclass
from itertools import pairwise, takewhile

from hivlib.errors import InputError
from hivlib.io.data.axis import Axis, find_axis, header_years, heading_rank
from hivlib.io.data.cells import fold, is_missing, is_number, is_text, is_total
from hivlib.io.data.columns import Column, describe_columns
from hivlib.io.data.periods import YEAR, year_of
from hivlib.io.data.sheets import Row

MAX_TABLES = 200

_FOOTNOTE = re.compile(r"(sources?|notes?|sumber( data)?|catatan|keterangan|ket\.?) ?:", re.I)


@dataclass(eq=False)
class Table:
    """One table of a sheet. With years across, `axis.column` is None."""

    sheet: str
    title: str
    columns: list[Column]
    body: list[Row]
    axis: Axis
    heading: str  # of its column of years

    def having(self, *roles: str) -> list[Column]:
        """The columns with one of these roles."""
        return [column for column in self.columns if column.role in roles]


def find_tables(sheet: str, rows: list[Row], year_column: str | None) -> list[Table]:
    """The tables of a sheet, top to bottom. Titles and footnotes are left behind."""
    tables: list[Table] = []
    while rows and (axis := find_axis(rows, year_column)):
        if len(tables) == MAX_TABLES:
            raise InputError(f"a sheet may hold at most {MAX_TABLES} tables")
        top, start = _header_span(rows, axis)
        end = _next_header(rows, axis, start)
        header = [row for row in rows[top:start] if any(row)]
        header = [row for row in header if row is rows[axis.row] or not _numbering(row)]
        body = [row for row in rows[start:end] if _is_data(row, header)]
        _realign(body, axis)
        columns = describe_columns(header, body, axis.column, rows[axis.row].line)
        title = " ".join(cell for row in rows[:top][-5:] for cell in row if cell)
        heading = next((column.name for column in columns if column.role == "year"), "")
        table = Table(sheet, title, columns, body, axis, heading)
        if not sheet:
            _find_split_numbers(table, header)
        _fill_merged_cells(table)
        tables.append(table)
        # The next table's header may begin above the row that revealed it.
        last = next((at for at in range(end - 1, start - 1, -1) if _has_number(rows[at])), start)
        rows = rows[last + 1 :] if end < len(rows) else []
    return tables


def dated_by_title(rows: list[Row]) -> list[Row]:
    """The rows with a column of years in front, if their title names one year and they do not."""
    title = list(takewhile(_is_title, rows))
    rows = rows[len(title) :]
    years = set(re.findall(YEAR, " ".join(cell for row in title for cell in row)))
    if len(years) != 1 or any(heading_rank(cell) > 2 for row in rows[:5] for cell in row):
        return []
    for row in rows:
        first = f"{min(years)} (from the title)" if _has_number(row) else ""
        row.insert(0, "year" if row is rows[0] else first)
        row.length += 1
    return rows


def _has_number(row: Row) -> bool:
    return any(map(is_number, row))


def _is_title(cells: list[str]) -> bool:
    return not any(cells[1:])


def _numbering(cells: list[str]) -> bool:
    """Whether a row only numbers the columns: (1), (2), (3)."""
    filled = [cell for cell in cells if cell]
    bracketed = sum(re.fullmatch(r"[(\[]\d\d?[)\]]", cell) is not None for cell in filled)
    numbers = [str(number) for number in range(1, len(filled) + 1)]
    plain = len(filled) >= 4 and filled == numbers
    negative = len(filled) >= 3 and filled == [f"-{n}" for n in numbers]  # Excel takes (1) for -1
    return bracketed > max(len(filled) / 2, 1) or plain or negative


def _header_span(rows: list[Row], axis: Axis) -> tuple[int, int]:
    """The first row of the header and the first of the body."""
    if axis.column is None:
        top, start = axis.row, axis.row + 1
        for row in rows[start : start + 4]:
            under = row[min(axis.years) : max(axis.years) + 1]
            headings = any(map(is_text, under)) and not any(map(is_number, under))
            if not (headings or _numbering(row)):
                break
            start += 1
    else:
        start = axis.row
        # Totals and spans of years can come before the first single year.
        while start and _has_number(above := rows[start - 1]) and not _numbering(above):
            year = above[axis.column]
            if heading_rank(year) or (not year and (start == 1 or header_years(above))):
                break
            start -= 1
        top = start
        while top and (_is_title(rows[top - 1]) or _numbering(rows[top - 1])):
            top -= 1
        top = max(top - 1, 0)
    highest = max(top - 3, 0)
    while top > highest and not _is_title(rows[top - 1]) and not _has_number(rows[top - 1]):
        top -= 1
    return top, start


def _next_header(rows: list[Row], axis: Axis, start: int) -> int:
    """Where another table begins below this one, or the end of the sheet."""
    corner = rows[axis.row][0]
    for at in range(start + 1, len(rows)):
        cells, after_gap = rows[at], _is_title(rows[at - 1])
        if _is_title(cells):
            continue
        if axis.column is not None:
            heading = cells[axis.column] if not after_gap else max(cells, key=heading_rank)
            if not year_of(heading) and heading_rank(heading) > 1 and not _has_number(rows[at]):
                return at
            if not after_gap or year_of(cells[axis.column], axis.headed):
                continue
        elif not (after_gap or cells[0] in ("", corner)):
            continue
        years = list(header_years(cells).values())
        steps = {later - earlier for earlier, later in pairwise(years)}
        same = years == list(header_years(rows[axis.row]).values())
        if years and cells[0] == corner != "" and axis.column is None:
            return at
        if len(years) > 1 and (same or steps in ({1}, {-1}, {5}, {10})):
            return at
    return len(rows)


def _is_data(row: Row, header: list[Row]) -> bool:
    filled = [cell for cell in row if cell]
    if not filled or _FOOTNOTE.match(filled[0]) or filled[0].startswith("```"):
        return False
    return not (filled[0][0] in "*#" and header and row.length < header[-1].length)


def _find_split_numbers(table: Table, header: list[Row]) -> None:
    """An unquoted 1,200 is two cells, and moves every cell after it."""
    lengths = [row.length for row in header or table.body]
    width = max(lengths) if header else min(lengths, default=0)
    for row in table.body:
        if any(row[width:]) and sum(map(is_number, row)) > 1:
            raise InputError(
                f"line {row.line} has {row.length} cells but the table has {width} columns; "
                'put quotes around any number or name that holds the separator, as in "1,200"'
            )
    # The same slip can hide in an empty column of remarks, leaving the row's length right.
    for left, right in pairwise(table.columns):
        if left.role == "value" and right.role in ("label", "note"):
            cells = [row[right.index] for row in table.body[:200]]
            if sum(map(is_text, cells)) < sum(map(is_number, cells)):
                continue
            for row in table.body:
                joined = f"{row[left.index]},{row[right.index]}"
                if re.fullmatch(r"\d{1,3},\d{3}", joined):
                    row.fault = f'if {joined} is one number, write it "{joined}"'


def _realign(body: list[Row], axis: Axis) -> None:
    """Move back a total whose name spanned several columns, and so pulled its numbers left."""
    columns = zip(*filter(_has_number, body[:200]), strict=True)
    texts = [sum(map(is_text, cells)) > 0.6 * len(cells) - 0.3 for cells in columns]
    # The names end where the first run of text columns does.
    first = texts.index(True) if True in texts else len(texts)
    end = next((at for at in range(first, len(texts)) if not texts[at]), 0)
    if end < 2 or (axis.column is not None and axis.column < end):
        return
    for row in body:
        if row[-1] or not is_text(row[0]):
            continue
        begin = next((at for at, cell in enumerate(row) if cell and not is_text(cell)), end)
        shift = end - begin
        if shift <= 0 or any(row[-shift:]) or any(map(is_text, row[begin:end])):
            continue
        if first > 0 or is_total(row[0]):
            row[:] = [""] * shift + row[:-shift]
        elif not is_missing(row[begin]):
            row.fault = (
                f"{row[begin]!r} stands in a column of names and the last cell is empty, "
                "so the row may have slipped left; line it up with the header"
            )


def _fill_merged_cells(table: Table) -> None:
    """Repeat a name or year that is written only on the first row of its block."""
    body = [row for row in table.body if not _is_title(row) or year_of(row[0])]
    if [row for row in body if any(map(is_total, row))] == body[-1:]:
        body = body[:-1]  # a lone total at the foot belongs to no block
    keys = table.having("label", "year")
    last = min((column.index for column in table.having("value")), default=0)
    for column in keys:
        at = column.index
        written = [row[at] for row in body if row[at]]
        if at > last or not body or not body[0][at] or 2 * len(written) > len(body) + 1:
            continue
        # Where a name is written twice running, a blank means something else.
        if any(fold(one) == fold(other) for one, other in pairwise(written)):
            continue
        if len(keys) == 1 and not table.having("note"):
            continue
        for above, row in pairwise(body):
            if not row[at] and not any(map(is_total, row[:at])):
                row[at] = above[at]
