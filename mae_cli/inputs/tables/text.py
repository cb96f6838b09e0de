"""From a file to a table's text, whatever its encoding, and whether gzipped or a workbook."""

import csv
import gzip
import io
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from mae_cli._util.files import decoded, read_bytes
from mae_cli._util.messages import InputError
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.workbook import workbook_rows

GZIP_MARK, ZIP_MARK = b"\x1f\x8b", b"PK\x03\x04"
SEPARATORS = "\t;|, "
LONGEST_LINE = 2**20
UNPACKED_AT_ONCE = 2**24
HELD_UNCHECKED = 2**28  # more is unpacked once to count it, before any is kept
GLIMPSE_BYTES, GLIMPSE_ROWS = 2**15, 60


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
