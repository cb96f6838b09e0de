"""A recording as a text table with a row for each spike, perhaps gzipped."""

import csv
import gzip
import io
import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli import limits
from mae_cli.arrays import Floats, Ints
from mae_cli.errors import InputError
from mae_cli.files import decoded, read_bytes
from mae_cli.recordings.recording import NO_CHANNEL, Recording

NEEDED, OPTIONAL = ("unit", "trial", "time"), ("session", "channel", "theta")
SEPARATORS = ",\t;| "
HEAD_BYTES, TITLE_LINES = 8192, 20
GZIP_MARK = b"\x1f\x8b"
MISSING = (b"", b"nan", b"na", b"n/a")
NAME_BYTES = 64
COVERED = 0.9  # the window ends where this share of the trials' last spikes have come


@dataclass(frozen=True)
class _Header:
    lines: int  # up to and including the header
    separator: str
    columns: dict[str, int]


def is_spike_table(path: Path) -> bool:
    """Whether the file begins with a header that names a unit, a trial and a time."""
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if head.startswith(GZIP_MARK):
            head = zlib.decompressobj(wbits=31).decompress(head, HEAD_BYTES)
    except (OSError, zlib.error):
        return False
    return _header(head.replace(b"\0", b"").decode("ascii", "ignore")) is not None


def read_spike_table(path: Path) -> Recording:
    text = decoded(path, _unzipped(path))
    header = _header(text[:HEAD_BYTES])
    if header is None:
        raise InputError(
            f"{path}: not a table of spikes. It needs the header unit,trial,time, with times in "
            f"seconds from the cue; {', '.join(OPTIONAL)} are optional"
        )
    table = _Table(path, text, header)
    time_s = table.numbers("time")
    session = table.codes("session") if "session" in header.columns else np.zeros(time_s.size, int)
    unit, trial = (_within(session, table.codes(name)) for name in ("unit", "trial"))
    channel = table.codes("channel", True) if "channel" in header.columns else 0 * unit + NO_CHANNEL
    theta = table.numbers("theta", optional=True) if "theta" in header.columns else None
    by_number = _by(unit, session), _by(unit, channel), _by(trial, session)
    return Recording(
        str(path), unit, trial, time_s, theta, *by_number, *_window(path, trial, time_s)
    )


def _unzipped(path: Path) -> bytes:
    data = read_bytes(path, limits.RECORDING_BYTES)
    if not data.startswith(GZIP_MARK):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.RECORDING_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is cut short or damaged ({error})") from None
    if len(data) > limits.RECORDING_BYTES:
        raise InputError(f"{path}: unpacks to more than {limits.RECORDING_BYTES // 2**20} MiB")
    return data


def _header(head: str) -> _Header | None:
    for number, line in enumerate(head.splitlines()[:TITLE_LINES], 1):
        for separator in SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            names = [cell.strip().lower() for cell in cells]
            if set(NEEDED) <= set(names) and "duration" not in names:
                known = {name: names.index(name) for name in NEEDED + OPTIONAL if name in names}
                return _Header(number, separator, known)
    return None


class _Table:
    """NumPy parses the columns. Only after a fault are the lines walked, to find its place."""

    def __init__(self, path: Path, text: str, header: _Header) -> None:
        self.path, self.header = path, header
        if header.separator != ",":
            text = text.replace(",", ".")  # decimal commas
        if any(
            f"\n{start}" in text for start in (header.separator * 2, " ", "\t")
        ):  # an empty row?
            blank = header.separator + ' \t"'
            lines = text.split("\n")
            text = "\n".join(line if line.strip(blank) else "" for line in lines)
        self.data = text.encode()
        if not "".join(text[: 2 * HEAD_BYTES].split("\n")[header.lines :]).strip():
            raise InputError(f"{path}: holds no spikes")

    def _column(self, name: str, dtype: Any) -> NDArray[Any]:
        separator = self.header.separator
        return np.loadtxt(
            io.BytesIO(self.data),
            dtype,
            comments=None,
            delimiter=None if separator == " " else separator,
            skiprows=self.header.lines,
            usecols=self.header.columns[name],
            ndmin=1,
            encoding="latin-1",
            quotechar='"',
        )

    def _text(self, name: str) -> NDArray[np.bytes_]:
        try:
            return np.strings.strip(self._column(name, f"S{NAME_BYTES}"))
        except ValueError:
            raise self._fault(name, numeric=False) from None

    def numbers(self, name: str, optional: bool = False) -> Floats:
        try:
            if optional:
                cells = self._text(name)
                cells[np.isin(np.strings.lower(cells), MISSING)] = b"nan"
                return cells.astype(float)
            values = self._column(name, float)
        except ValueError:
            raise self._fault(name, numeric=True, optional=optional) from None
        if not np.isfinite(values).all():
            raise self._fault(name, numeric=True)
        return values

    def codes(self, name: str, optional: bool = False) -> Ints:
        """The column's different values, numbered from 0."""
        try:
            return _numbered(self._column(name, np.int64))
        except ValueError:
            cells = self._text(name)
        if not optional and (cells == b"").any():
            raise self._fault(name, numeric=False)
        return np.where(cells == b"", NO_CHANNEL, _numbered(cells))

    def _fault(self, name: str, numeric: bool, optional: bool = False) -> InputError:
        lines = io.StringIO(self.data.decode())
        reader = csv.reader(lines, delimiter=self.header.separator, skipinitialspace=True)
        position = self.header.columns[name]
        try:
            for cells in reader:
                if reader.line_num <= self.header.lines or not cells:
                    continue
                place = f"{self.path}, line {reader.line_num}"
                cell = cells[position].strip() if position < len(cells) else None
                if optional and cell is not None and cell.lower().encode() in MISSING:
                    continue
                if not cell:
                    return InputError(f"{place}: {name} is missing")
                if numeric and not _is_finite(cell):
                    return InputError(f"{place}: {name} is '{cell:.40}', which is not a number")
        except csv.Error as error:
            return InputError(f"{self.path}, line {reader.line_num}: {error}")
        return InputError(f"{self.path}: the column {name} cannot be read")


def _is_finite(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False


def _numbered(values: NDArray[Any]) -> Ints:
    """Equal values mostly come in runs, so only the first of each run is sorted."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    codes = np.unique(values[starts], return_inverse=True)[1]
    return np.repeat(codes, np.diff(starts, append=values.size))


def _within(session: Ints, codes: Ints) -> Ints:
    """Sessions may use the same names for different units or trials."""
    return _numbered(session * (codes.max() + 1) + codes)


def _by(numbers: Ints, values: Ints) -> Ints:
    """The value that the spikes of each unit, or of each trial, have in common."""
    own = np.zeros(numbers.max() + 1, np.int64)
    own[numbers] = values
    return own


def _window(path: Path, trial: Ints, time_s: Floats) -> tuple[float, float]:
    """A table does not state its window. Quantiles keep a stray spike from stretching it."""
    firsts, lasts = np.full(trial.max() + 1, np.inf), np.full(trial.max() + 1, -np.inf)
    np.minimum.at(firsts, trial, time_s)
    np.maximum.at(lasts, trial, time_s)
    if np.quantile(firsts, 0.75) > np.quantile(lasts, 0.25) and np.median(lasts - firsts) > 0:
        raise InputError(
            f"{path}: its trials do not overlap in time, so the times seem to count from the "
            "session's start. Subtract each trial's cue from its times"
        )
    return float(np.quantile(firsts, 1 - COVERED)), float(np.quantile(lasts, COVERED))
