"""Signals from C3D and EDF files, through the c3d and edfio libraries."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mae_cli._util.errors import InputError, import_extra
from mae_cli._util.files import require_file
from mae_cli.config.source import Source
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.signals.channels import Channel, check_size, chosen, reading_of

AXES = "XYZ"
RESIDUAL = 3  # a marker's fourth number, which is negative where it was not seen
BDF_MARK = b"\xffBIOSEMI"


@contextmanager
def _read_as(path: Path, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about parts that are not read here
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a foreign or damaged file
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: not {kind} file that can be read ({cause})") from None


def _window_s(path: Path, source: Source, length_s: float) -> tuple[float, float]:
    """The part that need be read."""
    if source.start_s >= length_s:
        raise InputError(f"{path}: ends at {length_s:g} s, before --start")
    last_s = source.start_s + (source.duration_s or math.inf)
    return max(source.start_s, 0), min(max(last_s, 0), length_s)


def read_c3d(path: Path, source: Source) -> Reading:
    """Read a C3D file. Each marker gives three channels, and time 0 is the first frame."""
    c3d = import_extra("c3d", "lab")
    require_file(path)
    with _read_as(path, "a C3D"), path.open("rb") as file:
        reader = c3d.Reader(file)
        markers = [name.strip() for name in reader.point_labels] if reader.point_used else []
        analogs = [name.strip() for name in reader.analog_labels] if reader.analog_used else []
        names = [f"{marker} {axis}" for marker in markers[: reader.point_used] for axis in AXES]
        coordinates = len(names)
        names += analogs[: reader.analog_used]
        wanted, rate = chosen(path, names, source.channels), float(reader.point_rate)
        first_s, last_s = _window_s(path, source, reader.frame_count / rate)
        first, end = int(first_s * rate), min(int(last_s * rate) + 2, reader.frame_count)
        a_frame = [1 if n < coordinates else int(reader.analog_per_frame) for n in wanted]
        check_size(path, (end - first) * max(a_frame, default=0), len(wanted))
        frames = []
        for number, (_, points, analog) in zip(range(end), reader.read_frames(), strict=False):
            if number >= first:
                seen = np.where(points[:, [RESIDUAL]] < 0, np.nan, points[:, :RESIDUAL])
                values = [*seen.reshape(-1, 1)[:coordinates], *analog]
                frames.append([values[n] for n in wanted])
    if len(frames) < end - first:
        raise InputError(
            f"{path}: the C3D file is cut short, at {(first + len(frames)) / rate:g} s"
        )
    channels = []
    for n, count, parts in zip(wanted, a_frame, zip(*frames, strict=True), strict=False):
        times_s = np.arange(first * count, end * count) / (count * rate)
        channels.append(Channel(names[n], times_s, np.concatenate(parts).astype(float)))
    return reading_of(path, channels, source)


def read_edf(path: Path, source: Source) -> Reading:
    """EDF, EDF+ or BDF, in physical units. Only the window is taken from the disk."""
    edfio = import_extra("edfio", "lab")
    require_file(path)
    with _read_as(path, "an EDF"):
        with path.open("rb") as file:
            read = edfio.read_bdf if file.read(len(BDF_MARK)) == BDF_MARK else edfio.read_edf
        edf = read(path, header_encoding="latin-1")
        if edf.reserved.endswith("+D") and not edf.is_continuous:
            raise InputError(f"{path}: an EDF+ file with breaks in it; export one unbroken part")
        signals = [edf.signals[n] for n in chosen(path, edf.labels, source.channels)]
        first_s, last_s = _window_s(path, source, edf.duration)
        fastest = max((signal.sampling_frequency for signal in signals), default=0)
        check_size(path, (last_s - first_s) * fastest, len(signals))
        channels = []
        for signal in signals:
            rate = signal.sampling_frequency
            first = int(first_s * rate)
            end = min(int(last_s * rate) + 1, round(edf.duration * rate))
            values = np.array(signal.get_data_slice(first / rate, end / rate), float)
            channels.append(Channel(signal.label, (first + np.arange(values.size)) / rate, values))
    return reading_of(path, channels, source)
