"""Signals from a C3D file.

The c3d library parses the parameters. NumPy takes the frames, since that library stops at 255
channels and 65,535 frames. ezc3d goes further, but it reads no big-endian file, can crash on a
damaged one, and has no wheel for Linux on ARM. So it serves as the tests' reference.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats
from mae_cli._util.files import require_file
from mae_cli._util.messages import import_extra
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.signals.binary import read_as, window_s
from mae_cli.inputs.signals.c3d_layout import (
    POINT_WORDS,
    FrameLayout,
    frame_count,
    layout_of,
    parts,
    stated,
)
from mae_cli.inputs.signals.channels import (
    AXES,
    Channel,
    check_size,
    chosen,
    distinct_names,
    reading_of,
)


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
        self.words = np.memmap(
            path,
            order + ("f4" if layout.scale < 0 else "i2"),
            "r",
            layout.start + first * layout.frame_bytes,
            (end - first, layout.words),
        )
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

    def _columns(self, columns: slice) -> NDArray[Any]:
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
