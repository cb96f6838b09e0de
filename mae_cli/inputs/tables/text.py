"""From a file to a table's text, whatever its encoding, and whether gzipped or a workbook."""

import csv
import datetime
import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from mae_cli._util import limits
from mae_cli._util.files import decoded, read_as, read_bytes
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli.inputs.tables.cells import UNCALCULATED
from mae_cli.inputs.tables.table import Selection

GZIP_MARK, ZIP_MARK = b"\x1f\x8b", b"PK\x03\x04"
SEPARATORS = "\t;|, "
LONGEST_LINE = 2**20
UNPACKED_AT_ONCE = 2**24
HELD_UNCHECKED = 2**28  # more is unpacked once to count it, before any is kept
GLIMPSE_BYTES, GLIMPSE_ROWS = 2**15, 60
Sheet = list[list[str]]  # the first is row 1
TITLE_ROWS = 50
FORMULA_WITHOUT_VALUE = re.compile(rb"(</f>|<f [^>]*/>)(<v ?/>|<v></v>)?</c>")
CONVERSIONS = {
    (".mat",): "MATLAB file. In MATLAB, put the data in a table with named columns, and save it "
    "with writetable(T, 'data.csv')",
    (".musicxml", ".mxl", ".xml", ".mscz", ".mscx"): "score. If it is MusicXML or MuseScore's, "
    "export it as MIDI, as with `mscore -o tune.mid tune.musicxml`",
    (".eaf",): "ELAN file. In ELAN, choose File > Export As > Praat TextGrid",
    (".xls", ".ods", ".numbers"): "spreadsheet of a kind that is not read. Save it as .xlsx or "
    ".csv",
    (".plx", ".pl2", ".nex", ".nex5", ".nev", ".smr", ".smrx"): "vendor's recording. Open it with "
    "Neo and give its spike trains to mae.learn(clock=...), or export a table of units and times",
    (".acq", ".adicht"): "vendor's recording. Export it as text or EDF, and give --signals",
    (".parquet", ".feather", ".pkl", ".pickle", ".npz", ".rds", ".rdata"): "binary table. Open it "
    "in Python or R, and save it as .csv with named columns",
}


@dataclass(frozen=True)
class Limit:
    """How large one kind of table may be."""

    bytes: int
    sheet_rows: int
    rows_are: str  # such as "events"


@dataclass(frozen=True)
class Text:
    path: Path
    text: str
    separators: str = SEPARATORS  # those that may part its cells, the likeliest first
    from_workbook: bool = False


def read_text(path: Path, limit: Limit, encoding: str | None, selection: Selection) -> Text:
    """Read a file as a table's text. A workbook takes its sheet from the selection."""
    data = _unpacked(path, read_bytes(path, limit.bytes), limit.bytes)
    if _is_workbook(path, data):
        if encoding:
            raise InputError(f"{path}: --encoding is not for workbook files")
        sheet = selection.take("sheet")
        return _as_text(path, workbook_rows(path, data, sheet, limit.sheet_rows, limit.rows_are))
    text = decoded(path, data, encoding)
    for start in range(0, len(text) - LONGEST_LINE, LONGEST_LINE):
        if text.find("\n", start, start + LONGEST_LINE) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{path}, line {line}: longer than {LONGEST_LINE:,} characters")
    return _with_hint(Text(path, text))


def glimpse(path: Path, sheet: str | None = None) -> Text:
    """The beginning, roughly decoded, to tell what kind of table it is. Empty after any fault."""
    try:
        with path.open("rb") as file:
            head = file.read(GLIMPSE_BYTES)
        if _is_workbook(path, head):
            return _as_text(path, workbook_rows(path, None, sheet, GLIMPSE_ROWS, None))
        if head.startswith(GZIP_MARK):
            head = zlib.decompressobj(wbits=31).decompress(head, GLIMPSE_BYTES)
    except (OSError, zlib.error, InputError):
        head = b""
    text = head.replace(b"\0", b"").decode("ascii", "ignore")
    return _with_hint(Text(path, "\n".join(text.splitlines()[:GLIMPSE_ROWS])))


def _is_workbook(path: Path, data: bytes) -> bool:
    return data.startswith(ZIP_MARK) or path.suffix.lower() == ".xlsx"


def _with_hint(text: Text) -> Text:
    """Excel may name the separator on a first line of its own."""
    if declared := re.match(r'"?sep=(.)"?\n', text.text, re.IGNORECASE):
        return Text(text.path, text.text[declared.end() - 1 :], declared[1])
    return text


def _as_text(path: Path, rows: list[list[str]]) -> Text:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter="\t", lineterminator="\n").writerows(rows)
    return Text(path, buffer.getvalue(), "\t", from_workbook=True)


def _unpacked(path: Path, data: bytes, limit: int) -> bytes:
    if not data.startswith(GZIP_MARK):
        return data
    parts, size = [], 0
    too_large = f"{path}: unpacks to more than {limit // 2**20} MiB, the limit"
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while size <= limit and (part := file.read(UNPACKED_AT_ONCE)):
                size += len(part)
                parts.append(part)
                if size > HELD_UNCHECKED:
                    parts.clear()
                    if _stated_size(data) > limit:
                        raise InputError(f"{too_large}; or else it is cut short or damaged")
        if size > limit:
            raise InputError(too_large)
        return b"".join(parts) if size <= HELD_UNCHECKED else gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is cut short or damaged ({error})") from None


def _stated_size(data: bytes) -> int:
    """The least size of a gzip file's contents. Its last bytes give the size modulo 4 GiB."""
    return int.from_bytes(data[-4:], "little")


def workbook_rows(
    path: Path, data: bytes | None, sheet: str | None, most: int, rows_are: str | None
) -> Sheet:
    """The first visible sheet that is not empty, unless one is named.

    More than `most` rows are refused, as too many of `rows_are`. If that is None, they are left.
    """
    openpyxl = import_extra("openpyxl", "excel")
    file = io.BytesIO(data or read_bytes(path, limits.SEQUENCE_BYTES))
    with read_as(path, "an Excel"):
        has_merges, has_formulas = _survey(path, zipfile.ZipFile(file), most, rows_are)
        # Only the slower mode tells which cells are merged.
        book = openpyxl.load_workbook(file, read_only=not has_merges, data_only=True)
        chosen = _chosen(path, book.worksheets, sheet)
        if rows_are is None:
            return _rows(chosen, most)
        rows = _rows(chosen)
        if has_formulas:
            _mark_formulas(rows, openpyxl.load_workbook(file, read_only=True)[chosen.title])
        if has_merges:
            _fill_merged(rows, chosen)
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


def refuse_foreign(path: Path) -> None:
    for suffixes, advice in CONVERSIONS.items():
        if path.suffix.lower() in suffixes:
            article = "an" if advice[0] in "AEIOU" else "a"
            raise InputError(f"{path}: is {article} {advice}")
