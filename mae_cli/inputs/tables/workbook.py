"""The rows of an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from mae_cli._util import limits
from mae_cli._util.files import read_bytes
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli.inputs.tables.cells import UNCALCULATED

Sheet = list[list[str]]  # the first is row 1
TITLE_ROWS = 50
FORMULA_WITHOUT_VALUE = re.compile(rb"(</f>|<f [^>]*/>)(<v ?/>|<v></v>)?</c>")


def workbook_rows(
    path: Path, data: bytes | None, sheet: str | None, most: int, rows_are: str | None
) -> Sheet:
    """The first visible sheet that is not empty, unless one is named.

    More than `most` rows are refused, as too many of `rows_are`. If that is None, they are left.
    """
    openpyxl = import_extra("openpyxl", "excel")
    file = io.BytesIO(data or read_bytes(path, limits.SEQUENCE_BYTES))
    try:
        has_merges, has_formulas = _survey(path, zipfile.ZipFile(file), most, rows_are)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            if rows_are is None:
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                return _rows(_chosen(path, book.worksheets, sheet), most)
            # Only the slower mode tells which cells are merged.
            book = openpyxl.load_workbook(file, read_only=not has_merges, data_only=True)
            chosen = _chosen(path, book.worksheets, sheet)
            rows = _rows(chosen)
            if has_formulas:
                _mark_formulas(rows, openpyxl.load_workbook(file, read_only=True)[chosen.title])
            if has_merges:
                _fill_merged(rows, chosen)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a foreign or damaged file
        raise InputError(f"{path}: not an Excel workbook that can be read ({error})") from None
    if sheet is None and len(book.worksheets) > 1:
        log.warning(
            f"{path}: read the sheet '{chosen.title}'. For another of "
            f"{', '.join(other.title for other in book.worksheets)}, give --select sheet=NAME"
        )
    return rows


def _survey(
    path: Path, archive: zipfile.ZipFile, most: int, rows_are: str | None
) -> tuple[bool, bool]:
    """Whether any cells are merged, and whether any formula lacks its value.

    Counting tags is quick, and parsing cells is not, so a sheet that is too long is refused here.
    """
    if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise InputError(f"{path}: unpacks to more than {limits.WORKBOOK_BYTES // 2**20} MiB")
    has_merges = has_formulas = False
    for name in archive.namelist():
        if "worksheets/" in name and rows_are:
            tags = archive.read(name)
            if tags.count(b"</c></row>") > most + TITLE_ROWS:
                raise InputError(f"{path}: more than {most:,} {rows_are}, the limit")
            has_merges |= b"mergeCell " in tags
            has_formulas |= FORMULA_WITHOUT_VALUE.search(tags) is not None
    return has_merges, has_formulas


def _chosen(path: Path, sheets: list[Any], name: str | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if name is None:
        visible = (sheet for sheet in sheets if sheet.sheet_state == "visible")
        return next((sheet for sheet in visible if any(map(any, _values(sheet)))), sheets[0])
    if name not in titles:
        raise InputError(f"{path}: has no sheet '{name}'; its sheets are {', '.join(titles)}")
    return sheets[titles.index(name)]


def _values(sheet: Any) -> Any:
    if sheet.parent.read_only:
        sheet.reset_dimensions()  # some programs state them wrongly
    return sheet.iter_rows(values_only=True)


def _rows(sheet: Any, most: int | None = None) -> Sheet:
    return [list(map(_text, values)) for values in islice(_values(sheet), most)]


def _mark_formulas(rows: Sheet, formulas: Any) -> None:
    for cells, written in zip(rows, _values(formulas), strict=False):
        for position, value in enumerate(written[: len(cells)]):
            if value is not None and not cells[position]:
                cells[position] = UNCALCULATED


def _fill_merged(rows: Sheet, sheet: Any) -> None:
    """Copy a merged cell's value down the rows that it spans. Across columns it is a title."""
    for span in sheet.merged_cells.ranges:
        for cells in rows[span.min_row : span.max_row]:
            cells[span.min_col - 1] = rows[span.min_row - 1][span.min_col - 1]


def _text(value: Any) -> str:
    """A cell that is formatted as a time becomes hh:mm:ss, so that it is never taken for ms."""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    return "" if value is None else " ".join(str(value).strip().splitlines())
