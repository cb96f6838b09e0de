"""Signals from EDF, EDF+ and BDF files, or events from one of annotations, through edfio."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mae_cli._util.files import read_as, require_file
from mae_cli._util.messages import InputError, import_extra, log, some
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import INSTANT_S, Event, Reading
from mae_cli.inputs.signals.channels import (
    Channel,
    check_size,
    chosen,
    distinct_names,
    reading_of,
    window_s,
)

BDF_MARK = b"\xffBIOSEMI"
# Places in the header (Kemp et al., 1992). After its fixed part come the signals' fields, each
# for every signal in turn.
FIXED_BYTES = 256
RECORDS, RECORD_SECONDS, SIGNALS = slice(236, 244), slice(244, 252), slice(252, 256)
RANGES_FROM, RANGES_TO = 104, 136  # bytes a signal, before the four limits and after them
NEVER_CLOSED = -1


def read_edf(path: Path, source: Source) -> Reading:
    """Read signals, in physical units. Of an EDF file, only the window is taken from the disk."""
    with read_as(path, "an EDF"):
        edf = _opened(path)
        if not edf.signals:
            raise InputError(f"{path}: holds annotations, and no signals; leave out --signals")
        if edf.reserved.endswith("+D") and not edf.is_continuous:
            raise InputError(f"{path}: an EDF+ file with breaks in it; export one unbroken part")
        names = distinct_names(path, edf.labels, "signal")
        signals = {names[n]: edf.signals[n] for n in chosen(path, names, source.channels)}
        first_s, last_s = window_s(path, source, edf.duration)
        fastest_hz = max(signal.sampling_frequency for signal in signals.values())
        check_size(path, (last_s - first_s) * fastest_hz, len(signals))
        if raw := [name for name, signal in signals.items() if not _is_calibrated(signal)]:
            log.warning(
                f"{path}: read as raw counts, since the header's range cannot calibrate them: "
                f"{some(raw)}"
            )
        channels = []
        for name, signal in signals.items():
            rate = signal.sampling_frequency
            first = int(first_s * rate)
            end = min(int(last_s * rate) + 1, round(edf.duration * rate))
            values = np.array(signal.get_data_slice(first / rate, end / rate), float)
            channels.append(Channel(name, (first + np.arange(values.size)) / rate, values))
    return reading_of(path, channels, source)


def read_annotations(path: Path, source: Source) -> Reading:
    """Read a file of annotations alone, such as a night's sleep stages, as events."""
    with read_as(path, "an EDF"):
        edf = _opened(path)
        if edf.signals:
            raise InputError(f"{path}: holds continuous signals; give --signals")
        notes = edf.annotations
    if blank := sum(not note.text.strip() for note in notes):
        log.warning(f"{path}: {blank} annotation(s) have no text, and are left out")
    notes = [note for note in notes if note.text.strip()]
    if instants := sum(not note.duration for note in notes):
        log.warning(f"{path}: {instants} event(s) have no duration, and get {INSTANT_S} s")
    events = [Event(note.text, note.onset, note.duration or INSTANT_S) for note in notes]
    return Reading(tuple(events), "EDF+ annotations")


def _opened(path: Path) -> Any:
    edfio = import_extra("edfio", "lab")
    require_file(path)
    with path.open("rb") as file:
        header = file.read(FIXED_BYTES)
        header += file.read(FIXED_BYTES * max(int(header[SIGNALS]), 0))
        mended = _with_decimal_points(header)
        content = path if mended == header else mended + file.read()
    read = edfio.read_bdf if header.startswith(BDF_MARK) else edfio.read_edf
    edf = read(content, header_encoding="latin-1")
    _warn_of_length(path, edf, int(header[RECORDS]))
    return edf


def _with_decimal_points(header: bytes) -> bytes:
    """Some writers follow their country's decimal comma, which the format forbids."""
    signals, mended = int(header[SIGNALS]), bytearray(header)
    ranges = slice(FIXED_BYTES + RANGES_FROM * signals, FIXED_BYTES + RANGES_TO * signals)
    for numbers in (RECORD_SECONDS, ranges):
        mended[numbers] = header[numbers].replace(b",", b".")
    return bytes(mended)


def _warn_of_length(path: Path, edf: Any, stated: int) -> None:
    found = edf.num_data_records
    if stated == found:
        return
    if stated == NEVER_CLOSED:
        fault = "was never closed, so its end may be missing"
    elif stated > found:
        fault = f"is cut short: its header states {stated:,} records"
    else:
        fault = f"is longer than the {stated:,} records that its header states"
    log.warning(f"{path}: {fault}. Its {found:,} whole records are read, {edf.duration:g} s in all")


def _is_calibrated(signal: Any) -> bool:
    try:
        physical = signal.physical_max - signal.physical_min
        digital = signal.digital_max - signal.digital_min
    except ValueError:  # a limit is blank, or is no number
        return False
    return bool(physical and digital and math.isfinite(physical))
