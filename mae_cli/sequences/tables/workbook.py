"""The rows of an Excel workbook."""

import datetime
import io
import logging
import warnings
import zipfile
from pathlib import Path
from typing import Any

from mae_cli import limits
from mae_cli.errors import InputError, import_extra
from mae_cli.files import read_bytes
from mae_cli.sequences.tables.guessing import TITLE_LINES
from mae_cli.sequences.tables.layout import Row, too_many_events

MOST_ROWS = limits.EVENTS + TITLE_LINES
log = logging.getLogger("mae")


def workbook_rows(path: Path, sheet: str | None) -> list[Row]:
    """The first visible sheet that is not empty, unless one is named."""
    openpyxl = import_extra("openpyxl", "excel")
    data = io.BytesIO(read_bytes(path, limits.SEQUENCE_BYTES))
    try:
        _check_size(path, zipfile.ZipFile(data))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            return _chosen_rows(path, book.worksheets, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a foreign or damaged file
        raise InputError(f"{path}: not an Excel workbook that can be read ({error})") from None


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """Counting tags is quick, and parsing cells is not."""
    if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise InputError(f"{path}: unpacks to more than {limits.WORKBOOK_BYTES // 2**20} MiB")
    for name in archive.namelist():
        if "worksheets/" in name and archive.read(name).count(b"</c></row>") > MOST_ROWS:
            raise too_many_events(path)


def _chosen_rows(path: Path, sheets: list[Any], name: str | None) -> list[Row]:
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        if name not in titles:
            raise InputError(f"{path}: has no sheet '{name}'; its sheets are {', '.join(titles)}")
        return _rows(sheets[titles.index(name)])
    for sheet in sheets:
        if sheet.sheet_state == "visible" and (rows := _rows(sheet)):
            if len(sheets) > 1:
                log.warning(
                    f"{path}: read the sheet '{sheet.title}'. For another of "
                    f"{', '.join(titles)}, give --select sheet=NAME"
                )
            return rows
    return []


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    texts = ((number, list(map(_text, values))) for number, values in rows)
    return [(number, cells) for number, cells in texts if any(cells)]


def _text(value: Any) -> str:
    """A cell that is formatted as a time becomes hh:mm:ss, so that it is never taken for ms."""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    return "" if value is None else str(value).strip()
