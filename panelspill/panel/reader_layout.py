"""From a sheet to a long table: the headings, the rows that hold data, and periods in columns."""

import re
from collections import Counter
from typing import Any

import numpy as np

from panelspill.errors import PanelspillError, listing
from panelspill.panel import reader_names as names
from panelspill.panel.periods import looks_like_period
from panelspill.panel.reader_cells import (
    EMPTY,
    MISSING,
    NUMBER,
    TEXT,
    Column,
    NotAPanel,
    Table,
    as_text,
    check_size,
    kind,
)
from panelspill.panel.reader_files import Sheet

_HEAD_ROWS = 100
_STUB = re.compile(r"(.*?)(?<!\d)((?:1[89]|20)\d\d(?:[-_]?[qm]\d\d?)?)(?!\d)(.*)", re.IGNORECASE)


def _is_period_row(cells: list[str]) -> bool:
    """Whether a row is labels followed by periods, rather than by numbers that resemble years."""
    others = (cell for cell in cells if not looks_like_period(cell))
    return any(map(looks_like_period, cells)) and not {NUMBER, MISSING} & set(map(kind, others))


def _header_row(rows: list[list[Any]]) -> int:
    """The first row of periods, or the row of words with the most distinct headings."""
    head = [[as_text(cell) for cell in row if cell != ""] for row in rows[:_HEAD_ROWS]]
    sizes = [len(cells) for cells in head]
    usual = np.median([size for size in sizes if size > 1] or [2])
    best, best_score, data_rows = None, (0, False), 0
    for i, cells in enumerate(head):
        width = len(cells) + (rows[i][0] == "")
        numbers = [cell for cell in cells if kind(cell) == NUMBER]
        dated = _is_period_row(cells)
        has_time = any(map(names.is_time, cells))
        if dated and width > best_score[0] and sum(map(looks_like_period, cells)) > 1:
            return i
        # Numbered entities or periods can be headings, but only at the top of the table.
        numbered = best is None and len(cells) >= usual and all(map(str.isdigit, numbers))
        named = has_time or any(map(names.is_entity, cells))
        if not (numbers or dated) or (named and (numbered or len(set(cells)) > best_score[0] + 1)):
            score = len(set(cells)), has_time
            if len(cells) > 1 and score > best_score:
                best, best_score = i, score
        elif len(cells) >= max(usual, 3):
            data_rows += 1
            if data_rows > 2:
                break
    if best is None or 3 * best_score[0] < usual:
        raise NotAPanel(
            "There is no table with a row of headings. Put the names of the columns above the data."
            if rows
            else "The file is empty. Export or download it again."
        )
    return best


def _headings(sheet: Sheet, top: int, table: Table) -> tuple[list[str], int]:
    """The column names, gathered from the rows around the header, and where the data start."""
    width = max(map(len, sheet.rows[top:]))

    def row(i: int) -> list[str]:
        cells = sheet.rows[i] if 0 <= i < len(sheet.rows) else []
        return [" ".join(as_text(cell).split()) for cell in [*cells, *[""] * width][:width]]

    header, above, below = row(top), row(top - 1), row(top + 1)
    dated = [j for j, cell in enumerate(header) if looks_like_period(cell)]
    if len(dated) < 2:
        return header, top + 1
    if len({header[j] for j in dated}) < len(dated) and above[dated[0]]:
        group = ""  # a variable's name, written once above its periods
        for j in dated:
            group = above[j] or group
            header[j] = f"{group} {header[j]}"
    corner = header[: dated[0]]
    if all(not cell or names.is_time(cell) for cell in corner) and not any(below[dated[0] :]):
        return [*below[: dated[0]], *header[dated[0] :]], top + 2
    if {kind(below[j]) for j in dated} - {EMPTY} == {TEXT}:
        table.notes.append(f"Line {sheet.lines[top + 1]}, below the headings, was skipped.")
        return header, top + 2
    return ["" if names.is_time(cell) else cell for cell in header], top + 1


def _read_grid(sheet: Sheet, table: Table) -> list[tuple[str, np.ndarray]]:
    filled = [i for i, row in enumerate(sheet.rows) if row.count("") < len(row)]
    sheet.rows, sheet.lines = [sheet.rows[i] for i in filled], [sheet.lines[i] for i in filled]
    top = _header_row(sheet.rows)
    header, start = _headings(sheet, top, table)
    if top:
        table.notes.append(f"The headings are on line {sheet.lines[top]}.")
    for row in sheet.rows[:top]:
        title = re.fullmatch(
            r"(?i)dataset: *(.+?)(?: \[.*\])?", " ".join(map(as_text, row)).strip()
        )
        table.title = title[1] if title else table.title
    body = [i for i in range(start, len(sheet.rows)) if sheet.rows[i] != sheet.rows[top]]
    last = max(j for j, name in enumerate(header) if name)
    # Past the last heading, only columns with something in them are worth their memory.
    beyond = {
        j for i in body for j, cell in enumerate(sheet.rows[i][last + 1 :], last + 1) if cell != ""
    }
    check_size(len(body), last + 1 + len(beyond))
    grid = np.full((len(body), last + 1), "", dtype=object)
    short = []
    for position, i in enumerate(body):
        row = sheet.rows[i][: last + 1]
        grid[position, : len(row)] = row
        if sheet.separator and 2 < len(row) <= last and NUMBER in map(kind, row[2:]):
            short.append(sheet.lines[i])
    if short:
        table.warnings.append(
            f"Line {listing(short)} has fewer cells than there are headings. The last columns "
            "were taken to be missing: check that no cell was left out before them."
        )
    table.lines = np.array(sheet.lines)[body]
    unheaded = [[(sheet.rows[i][j : j + 1] or [""])[0] for i in body] for j in sorted(beyond)]
    return [*zip(header, grid.T), *(("", np.array(cells, dtype=object)) for cells in unheaded)]


def _name_columns(table: Table, columns: list[tuple[str, Column]]) -> None:
    """Give each column its name. One with no heading is labels, flags, or a fault."""
    started = False
    for j, (name, column) in enumerate(columns):
        filled = ~column.holds(EMPTY)
        previous = columns[j - 1][0] if j else ""
        if not name and not filled.any():
            continue
        if re.fullmatch(r"|Unnamed: 0", name) and not started:
            if _counts_rows(column) and not any(looks_like_period(n) for n, _ in columns[j:][:2]):
                continue
            name = f"column {j + 1}"
        elif not name and looks_like_period(previous) and not column.holds(NUMBER).any():
            name = f"{previous}\nflag"
        elif not name:
            row = int(np.argmax(filled))
            stray = f"{column.at(row)[:40]!r} on line {table.lines[row]} is under no heading."
            if table.separator:
                raise PanelspillError(
                    f"{stray} Name its column, or put quotes around any cell that holds "
                    f"{table.separator!r}."
                )
            table.warnings.append(f"{stray} Its column was left out: give it a name to keep it.")
            continue
        else:
            started = True
        if coded := re.fullmatch(r"(.+) \[(\w+(?:\.\w+)+)\]", name):
            table.notes.append(f"{coded[2]} is {coded[1]}.")
            name = coded[2]
        twin = table.columns.setdefault(name, column)
        if twin is not column and list(twin.cells[twin.codes]) != list(column.cells[column.codes]):
            raise PanelspillError(f"Two columns are headed {name!r}. Rename one of them.")


def _counts_rows(column: Column) -> bool:
    """Whether these are the row numbers that pandas and R write beside a table."""
    labels = column.labels()
    return len(labels) == len(column.codes) and labels[0] in "01" and "".join(labels).isdigit()


def to_table(sheet: Sheet, na_values: frozenset[str]) -> Table:
    """The sheet's data under their headings."""
    table = Table({}, np.array([]), sheet.separator, warnings=sheet.warnings)
    if sheet.named is None:
        cells = _read_grid(sheet, table)
        sheet.rows.clear()  # frees the copies of each repeated cell
    else:
        cells = sheet.named
        table.lines = np.arange(1, len(cells[0][1]) + 1 if cells else 0)
    if not len(table.lines):
        raise NotAPanel("There are headings, but no rows of data. Export or download it again.")
    _name_columns(table, [(name, Column.of(values, na_values)) for name, values in cells])
    table.unlabelled = {
        name: Column.of(cells, na_values) for name, cells in sheet.unlabelled.items()
    }
    for name in [name for name in table.columns if "\\" in name]:
        _unpack(table, name)
    return table


def _unpack(table: Table, name: str) -> None:
    r"""Split a column of packed keys, such as ``unit,geo\time``, into one for each."""
    parts = [part.strip() for part in name.partition("\\")[0].split(",")]
    column = table.columns.pop(name)
    pieces = [label.split(",", len(parts) - 1) + [""] * len(parts) for label in column.labels()]
    unpacked = {
        part: Column.of([piece[k].strip() for piece in pieces]).take(column.codes)
        for k, part in enumerate(parts)
    }
    table.columns = unpacked | table.columns
    table.across = name.partition("\\")[2]


def drop_remarks(table: Table, is_data: np.ndarray) -> None:
    """Drop units rows, section titles and footers, and say so."""
    if not is_data.any():
        raise NotAPanel("There are no rows with numbers. Check that this is the file of data.")
    if not is_data.all():
        table.notes.append(f"Skipped line {listing(table.lines[~is_data])}, with no data.")
        table.keep(is_data)


def totals(table: Table, incomplete: np.ndarray) -> np.ndarray:
    """Those rows without a full key that call themselves totals."""
    found = np.zeros_like(incomplete)
    if incomplete.any():
        cells = (column.take(incomplete) for column in table.columns.values())
        found[incomplete] = np.any([each.matches(names.is_total) for each in cells], axis=0)
    if found.any():
        table.warnings.append(f"Line {listing(table.lines[found])}, a total, was left out.")
    return found


def period_columns(table: Table, guess: bool) -> dict[str, tuple[str, str]]:
    """The (variable, period) of each column that a period heads, as in 1990 or gdp1990."""
    headings = [name for name in table.columns if "\n" not in name]
    found = {name: ("", name) for name in headings if looks_like_period(name)}
    if found or not guess:
        return found
    for match in filter(None, map(_STUB.fullmatch, headings)):
        stub = " ".join(filter(None, [match[1].strip(" _.;-"), match[3].strip(" _.;-")]))
        found[match[0]] = ("" if stub in ("X", "F") else stub, match[2])  # R's and ArcGIS's prefix
    repeats = Counter(stub for stub, _ in found.values())
    found = {name: parts for name, parts in found.items() if repeats[parts[0]] > 1}
    return found or {name: ("", name) for name in headings if name.isdigit()}


def _data_rows(table: Table, values: list[Column]) -> np.ndarray:
    """Which rows of a wide table are entities, rather than footers. `table` holds the labels."""
    keys = [column for column in table.columns.values() if not column.holds(EMPTY).all()]
    if not keys:
        raise NotAPanel("No column names the entities. Add one to the left of the periods.")
    numbers, marks, words = (sum(c.holds(k) for c in values) for k in (NUMBER, MISSING, TEXT))
    labels = np.sum([~key.holds(EMPTY) for key in keys], axis=0)
    labelled = labels == len(keys)
    has_data = (numbers > 0) | (marks > 0) & (labels > 0)
    remark = keys[0].matches(names.is_remark)
    remark &= (labels < len(keys)) if len(keys) > 1 else (numbers + marks < 2) & ~remark[0]
    # Below a footer there may be a table of metadata, with a stray number among its words.
    metadata = (np.cumsum(remark & (np.cumsum(has_data) > 0)) > 0) & (words > numbers)
    last = np.flatnonzero(has_data & ~remark & ~metadata).max(initial=-1)
    # An entity with no numbers is still listed, but a footer with one label looks just like one.
    listed = labelled & (words == 0) & (len(keys) > 1)
    rows = np.logical_and.accumulate((np.arange(len(labels)) <= last) | listed)
    rows &= (has_data | labelled) & has_data.any()
    return rows & ~totals(table, rows & keys[0].matches(names.is_total) & ~labelled)


def stack(table: Table, wide: dict[str, tuple[str, str]], label: str) -> None:
    """Make a wide table long. `wide` maps a heading to its variable and its `label`."""
    flags = {name: table.columns.pop(f"{name}\nflag", None) for name in wide}
    values = {name: table.columns.pop(name) for name in wide}
    is_data = _data_rows(table, list(values.values()))
    drop_remarks(table, is_data)
    labels = list(dict.fromkeys(each for _, each in wide.values()))
    stubs = list(dict.fromkeys(stub for stub, _ in wide.values()))
    rows = len(table.lines)
    check_size(rows * len(labels), len(stubs))
    table.keep(np.tile(np.arange(rows), len(labels)))
    table.columns[label] = Column.of(labels).take(np.repeat(np.arange(len(labels)), rows))
    table.headings = label
    heading = {parts: name for name, parts in wide.items()}
    if len(heading) < len(wide):
        raise PanelspillError(f"Two of {listing(wide)} name one period. Rename or remove one.")
    for stub in stubs:
        order = [heading.get((stub, each), "") for each in labels]
        name = stub or names.VALUE
        if name in table.columns:
            raise PanelspillError(f"A wide table cannot also have a column {name!r}. Rename it.")
        table.columns[name] = _end_to_end([values.get(each) for each in order], is_data)
        table.values.append(name)
        if any(flags.values()):
            table.columns["flag"] = _end_to_end([flags.get(each) for each in order], is_data)


def _end_to_end(columns: list[Column | None], rows: np.ndarray) -> Column:
    blank = Column.of([""]).take(np.zeros(len(rows), dtype=int))
    return Column.joined([(column or blank).take(rows) for column in columns])
