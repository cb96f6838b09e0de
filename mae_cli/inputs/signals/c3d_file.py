"""Signals from a C3D file.

The format (c3d.org) states most things twice: in a header of 16-bit fields, and in named
parameters. Writers leave either one stale or overflowing, so the file's own size decides.

The c3d library parses the parameters. NumPy takes the frames, since that library stops at 255
channels and 65,535 frames. ezc3d goes further, but it reads no big-endian file, can crash on a
damaged one, and has no wheel for Linux on ARM. So it serves as the tests' reference.
"""

import math
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from mae_cli._util.arrays import Array, Floats
from mae_cli._util.files import read_as, require_file
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.signals.channels import (
    AXES,
    Channel,
    check_size,
    chosen,
    distinct_names,
    reading_of,
    window_s,
)

BLOCK = 512  # bytes; the last one is padded with zeros
FIELD = 2**16  # a 16-bit field wraps here, or sticks just below
POINT_WORDS = 4  # X, Y, Z and a residual
RATES_AGREE = 1e-3


@dataclass(frozen=True)
class FrameLayout:
    markers: int
    analogs: int
    samples_a_frame: int  # of each analog channel
    scale: float  # of whole-number positions; below 0 if every word is a float
    rate_hz: float  # of the frames
    start: int  # the first frame's first byte

    @property
    def words(self) -> int:
        return POINT_WORDS * self.markers + self.analogs * self.samples_a_frame

    @property
    def frame_bytes(self) -> int:
        return self.words * (4 if self.scale < 0 else 2)


def parts(reader: Any, name: str) -> list[Any]:
    """A parameter holds 255 entries, and goes on in NAME2, NAME3 and so on."""
    found = [reader.get(name)]
    for number in count(2):
        if found[-1] is None:
            break
        found.append(reader.get(f"{name}{number}"))
    return [part for part in found[:-1] if part.total_bytes]


def stated(reader: Any, name: str, default: float = 0) -> float:
    """A parameter that is one number. Writers differ in whether a count is a float."""
    parameter = reader.get(name)
    if parameter is None or not parameter.total_bytes:
        return default
    if parameter.bytes_per_element == 4:
        return float(parameter.float_value)
    return int(parameter.uint16_value if parameter.total_bytes > 1 else parameter.uint8_value)


def layout_of(path: Path, reader: Any) -> FrameLayout:
    header = reader.header
    markers = int(stated(reader, "POINT:USED", header.point_count))
    if markers != header.point_count:
        raise ValueError(f"its header counts {header.point_count} markers, POINT:USED {markers}")
    analogs, samples_a_frame = _analog_counts(reader)
    scale = stated(reader, "POINT:SCALE") or float(header.scale_factor)
    if markers and scale > 0 and not math.isclose(scale, header.scale_factor, rel_tol=1e-6):
        _warn_of_two(path, "POINT:SCALE", scale, header.scale_factor)
    rate_hz = stated(reader, "POINT:RATE") or float(header.frame_rate)
    if not rate_hz and analogs:
        rate_hz = stated(reader, "ANALOG:RATE") / samples_a_frame
    if not 0 < rate_hz < math.inf or not math.isfinite(scale) or header.data_block < 2:
        raise ValueError("it states no usable rate, scale or place for its frames")
    rivals = {"POINT:RATE": (rate_hz, header.frame_rate)}
    if analogs:
        rivals["the analog rate"] = (rate_hz * samples_a_frame, stated(reader, "ANALOG:RATE"))
    for name, (taken, other) in rivals.items():
        if other and not math.isclose(taken, other, rel_tol=RATES_AGREE):
            _warn_of_two(path, name, taken, other)
    start = (header.data_block - 1) * BLOCK
    return FrameLayout(markers, analogs, samples_a_frame, scale, rate_hz, start)


def _warn_of_two(path: Path, name: str, taken: float, other: float) -> None:
    log.warning(f"{path}: {name} is taken as {taken:g}, though the file also gives {other:g}")


def _analog_counts(reader: Any) -> tuple[int, int]:
    """The number of channels, and each one's samples in a frame."""
    words, samples = reader.header.analog_count, reader.header.analog_per_frame
    channels = int(stated(reader, "ANALOG:USED", words // max(samples, 1)))
    if not words and not channels * samples:
        return 0, 0
    for candidate in (samples, words // max(channels, 1)):
        if channels * candidate % FIELD == words:
            return channels, candidate
    raise ValueError(f"{words} analog samples a frame cannot be shared by {channels} channels")


def frame_count(path: Path, reader: Any, layout: FrameLayout) -> int:
    """The stated count that fits the file's size, or else the frames that are there."""
    if not layout.words:
        raise InputError(f"{path}: holds no marker and no analog channel")
    size = _end(path, reader, layout) - layout.start
    room, written = max(size // layout.frame_bytes, 0), _frames_written(path, layout, size)
    counts, overflows = _stated_counts(reader, room)
    for frames in counts:
        if written <= frames <= room:
            return frames
    if overflows and room >= max(counts, default=0):
        return written
    if max(counts, default=0) > room or not counts:
        expected = f" of {max(counts) / layout.rate_hz:g}" if counts else ""
        log.warning(
            f"{path}: is cut short or was never closed, and ends at "
            f"{written / layout.rate_hz:g}{expected} s"
        )
        return written
    log.warning(f"{path}: states {max(counts):,} frames; what follows them is left out")
    return max(counts)


def _end(path: Path, reader: Any, layout: FrameLayout) -> int:
    """The byte after the last that frames may take."""
    size = path.stat().st_size
    if rotations := int(stated(reader, "ROTATION:USED")):
        log.warning(f"{path}: its {rotations} rotation matrices a frame are not taken as signals")
        their_start = (int(stated(reader, "ROTATION:DATA_START")) - 1) * BLOCK
        if layout.start < their_start < size:
            return their_start
    return size


def _frames_written(path: Path, layout: FrameLayout, size: int) -> int:
    """The whole frames before the padding."""
    if size <= 0:
        return 0
    tail = min(size, BLOCK)
    last = np.fromfile(path, np.uint8, tail, offset=layout.start + size - tail)
    unpadded = size - tail + np.trim_zeros(last, "b").size
    return min(math.ceil(unpadded / layout.frame_bytes), size // layout.frame_bytes)


def _stated_counts(reader: Any, room: int) -> tuple[list[int], bool]:
    """Every count of frames, the surest first, and whether the header's field is too small."""
    header = reader.header
    overflows = header.last_frame == FIELD - 1
    by_header = header.last_frame - header.first_frame + 1
    wrapped = by_header + max((room - by_header) // FIELD, 0) * FIELD
    by_trial = 0
    if last := _long_field(reader, "TRIAL:ACTUAL_END_FIELD"):
        by_trial = last - (_long_field(reader, "TRIAL:ACTUAL_START_FIELD") or 1) + 1
    named = [by_trial, stated(reader, "POINT:LONG_FRAMES"), stated(reader, "POINT:FRAMES")]
    counts = [*named, by_header] if overflows else [by_header, *named, wrapped]
    return [int(frames) for frames in counts if 0 < frames < math.inf], overflows


def _long_field(reader: Any, name: str) -> int:
    """A frame's number, in two 16-bit words."""
    parameter = reader.get(name)
    if parameter is None or not parameter.dimensions or parameter.total_bytes < 4:
        return 0
    low, high = parameter.uint16_array.ravel()[:2].tolist()
    return int(low + high * FIELD)


def read_c3d(path: Path, source: Source) -> Reading:
    """Read a C3D file. Each marker gives three channels, and time 0 is the first frame."""
    require_file(path)
    with read_as(path, "a C3D"):
        reader = _parameters(path)
        layout = layout_of(path, reader)
        count, names = frame_count(path, reader, layout), _names(path, reader, layout)
        wanted, coordinates = chosen(path, names, source.channels), len(AXES) * layout.markers
        first_s, last_s = window_s(path, source, count / layout.rate_hz)
        first, end = int(first_s * layout.rate_hz), min(int(last_s * layout.rate_hz) + 2, count)
        a_frame = [1 if n < coordinates else layout.samples_a_frame for n in wanted]
        check_size(path, (end - first) * max(a_frame), len(wanted))
        frames, channels = _Frames(path, reader, layout, first, end), []
        for n, samples in zip(wanted, a_frame, strict=True):
            values = frames.coordinate(n) if n < coordinates else frames.analog(n - coordinates)
            times_s = np.arange(first * samples, end * samples) / (samples * layout.rate_hz)
            channels.append(Channel(names[n], times_s, values))
    return reading_of(path, channels, source)


def _parameters(path: Path) -> Any:
    c3d = import_extra("c3d", "lab")
    # The library's own check refuses any header that differs from the parameters, even by rounding.
    lenient = type("Reader", (c3d.Reader,), {"_check_metadata": lambda self: None})
    with path.open("rb") as file:
        return lenient(file)


def _names(path: Path, reader: Any, layout: FrameLayout) -> list[str]:
    markers = distinct_names(path, _labels(reader, "POINT", layout.markers), "marker")
    coordinates = [f"{marker} {axis}" for marker in markers for axis in AXES]
    analogs = _labels(reader, "ANALOG", layout.analogs)
    return coordinates + distinct_names(path, analogs, "analog", taken=coordinates)


def _labels(reader: Any, group: str, count: int) -> list[str]:
    """A file may have more labels than channels, or fewer."""
    labels = []
    for part in parts(reader, f"{group}:LABELS"):
        labels += [str(label).replace("\0", " ") for label in part.string_array.ravel()]
    return (labels + [""] * count)[:count]


class _Frames:
    """A window of frames, which stays on the disk until a channel is taken from it."""

    def __init__(self, path: Path, reader: Any, layout: FrameLayout, first: int, end: int) -> None:
        self.layout, self.is_dec = layout, reader.proc_type == "DEC"
        self.is_unsigned = bool(reader.analog_format_unsigned)
        order = ">" if reader.proc_type == "MIPS" else "<"
        kind = order + ("f4" if layout.scale < 0 else "i2")
        offset = layout.start + first * layout.frame_bytes
        self.words = np.memmap(path, kind, "r", offset, (end - first, layout.words))
        self.zeros = self._each_analog(reader, "OFFSET", 0)
        self.gains = self._each_analog(reader, "SCALE", 1) * stated(reader, "ANALOG:GEN_SCALE", 1)

    def _each_analog(self, reader: Any, name: str, default: float) -> Floats:
        values: list[float] = []
        for part in parts(reader, f"ANALOG:{name}"):
            if not part.dimensions:
                part.dimensions = [1]  # the library takes no lone number as an array
            if part.bytes_per_element == 4:
                values += part.float_array.ravel().tolist()
            else:
                whole = part.uint16_array if self.is_unsigned else part.int16_array
                values += whole.ravel().tolist()
        if 0 < len(values) < self.layout.analogs:
            raise ValueError(f"ANALOG:{name} covers {len(values)} of its channels, and not all")
        return np.array(values or [default] * self.layout.analogs, float)

    def _columns(self, columns: slice) -> Array:
        words = np.array(self.words[:, columns])
        if self.is_dec and self.layout.scale < 0:
            as_ieee = import_extra("c3d.c3d", "lab").DEC_to_IEEE_BYTES(words.tobytes())
            return np.reshape(as_ieee, words.shape)
        return words

    def coordinate(self, number: int) -> Floats:
        marker, axis = divmod(number, len(AXES))
        point = self._columns(slice(POINT_WORDS * marker, POINT_WORDS * (marker + 1)))
        is_seen = (point[:, -1] > -1) & np.isfinite(point).all(axis=1)  # by its residual
        scale = np.float32(1 if self.layout.scale < 0 else self.layout.scale)
        return np.where(is_seen, point[:, axis] * scale, np.nan).astype(float)

    def analog(self, number: int) -> Floats:
        first = POINT_WORDS * self.layout.markers + number
        counts = self._columns(slice(first, None, self.layout.analogs)).ravel()
        if self.is_unsigned and self.layout.scale >= 0:
            counts = counts.astype(np.uint16)
        values: Floats = (counts.astype(float) - self.zeros[number]) * self.gains[number]
        return np.where(np.isfinite(values), values, np.nan)
