"""What the report's script draws and plays. Arrays are packed, and thinned to keep it small."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.errors import InputError
from mae_cli._util.workers import Workers
from mae_cli.analysis.inside.mechanism import CloseView, Explanation, explain
from mae_cli.analysis.scoring.scores import NoteMatch, note_matches
from mae_cli.config.components import NotInstalledError
from mae_cli.display.views import View, view_of
from mae_cli.inputs.labels import pitches_for
from mae_cli.inputs.sequence import Event, Signals, length
from mae_cli.model.network import Playback
from mae_cli.storage.run import Run

MOST_TRACE_VALUES = 600_000
MOST_SIGNAL_VALUES = 400_000
PATH_POINTS = 1000
FEW_NOTES = 12  # get panels by default
SHORT_TUNE = 32  # with no more notes than this, all do
MOST_LINES = 60  # of one γ cell's S cells
PEAK_S = 0.1  # a signal is explained at its peak, as if a note this long were there
TOP, MISSING = 254, 255  # of a value that is packed into a byte
STATUS_ORDER = ("missed", "extra", "hit")


def page_data(
    run: Run, trial: int, workers: Workers, explained: Sequence[int] | None
) -> dict[str, Any]:
    playback = run.played(trial)
    view, config = view_of(run, trial, workers), playback.network.config
    rows = _peaks(view.signals[0]) if view.signals else note_matches(playback, run.target, trial)
    numbers = _chosen(rows) if explained is None else _checked(explained, len(rows))
    try:
        explanations = explain(playback, trial, [rows[number].note for number in numbers])
    except NotInstalledError:  # without its components, a run cannot be simulated again
        explanations = []
    pitches = pitches_for(view.labels)
    return {
        "labels": view.labels,
        "pitches": [pitches[label] for label in view.labels],
        "speed": abs(playback.path.velocity),
        "path": _path(playback),
        "length": length(run.target),
        "span": view.span_s,
        "columns": config.s_cells.columns,
        "threshold": config.gamma_cells.threshold_mv,
        "jitter": config.playback.jitter_ms,
        "notes": _notes(rows, view.labels),
        "why": {
            n: _why(explanation)
            for n, explanation in zip(numbers, explanations, strict=False)
            if explanation
        },
        "signals": view.signals and list(map(_signals, view.signals)),
        "gamma": {
            "times": _packed(view.gamma_s, "<f4"),
            "rows": _packed(view.gamma_label, "<u2"),
            "columns": _packed(view.gamma_column, "u1"),
        },
        "s": _s_spikes(view),
        "theta": _packed(view.theta_s, "<f4"),
        "trace": _trace(view),
    }


def _path(playback: Playback) -> list[tuple[float, float]]:
    """Pairs of playback time and the original's own, which straight lines join."""
    path = playback.path
    times_s = np.linspace(0, path.duration_s, 2 if path.is_steady else PATH_POINTS)
    positions_s = path.position_s(times_s) / playback.network.band_ratio
    return list(zip(times_s.tolist(), positions_s.tolist(), strict=True))


def _peaks(target: Signals) -> list[NoteMatch]:
    if not target.times_s.size:
        return []
    times_s = target.times_s[np.nan_to_num(target.values, nan=-np.inf).argmax(axis=0)].tolist()
    notes = (
        Event(channel, max(time_s - PEAK_S / 2, 0), PEAK_S)
        for channel, time_s in zip(target.channels, times_s, strict=True)
        if np.isfinite(target.of(channel)).any()
    )
    return [NoteMatch(note, note) for note in notes]


def _chosen(rows: list[NoteMatch]) -> list[int]:
    """Missed notes, then extra ones, then hits, each spread over the piece. One is always a hit."""
    if len(rows) <= SHORT_TUNE:
        return list(range(len(rows)))
    chosen: list[int] = []
    for status in STATUS_ORDER:
        numbers_of_status = [number for number, row in enumerate(rows) if row.status == status]
        room = FEW_NOTES - len(chosen) - (0 if status == "hit" else 1)
        chosen += [
            numbers_of_status[int(n)]
            for n in np.linspace(
                0, len(numbers_of_status), min(room, len(numbers_of_status)), False
            )
        ]
    return chosen


def _checked(numbers: Sequence[int], count: int) -> list[int]:
    for number in numbers:
        if not 0 <= number < count:
            raise InputError(f"no note {number} to explain: the replay has 0 to {count - 1}")
    return list(numbers)


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def _bytes(shares: ArrayLike) -> str:
    """Values from 0 to 1, or NaN."""
    return _packed(np.nan_to_num(np.rint(TOP * np.clip(shares, 0, 1)), nan=MISSING), "u1")


def _notes(rows: list[NoteMatch], labels: tuple[str, ...]) -> dict[str, str]:
    def spans(notes: list[Event | None]) -> str:
        none = (np.nan,) * 3
        return _packed([(n.onset, n.end, n.intensity) if n else none for n in notes], "<f4")

    position = {label: n for n, label in enumerate(labels)}
    return {
        "rows": _packed([position[row.note.label] for row in rows], "<u2"),
        "heard": spans([row.heard for row in rows]),
        "played": spans([row.played for row in rows]),
    }


def _signals(signals: Signals) -> dict[str, str]:
    stride = 1 + signals.values.size // MOST_SIGNAL_VALUES
    shares = signals.values[::stride]
    return {"times": _packed(signals.times_s[::stride], "<f4"), "levels": _bytes(shares.T)}


def _s_spikes(view: View) -> dict[str, Any]:
    low, high = (view.s_height.min(), view.s_height.max() + 1e-3) if view.s_s.size else (0, 1)
    return {
        "times": _packed(view.s_s, "<f4"),
        "levels": _bytes((view.s_height - low) / (high - low)),
        "range": [float(low), float(high)],
        "axis": view.s_axis.split()[-1],
    }


def _trace(view: View) -> dict[str, Any]:
    stride = 1 + view.trace.rates_hz.size // MOST_TRACE_VALUES
    rates, times = view.trace.rates_hz[:, ::stride], view.trace.times_s[::stride]
    top_hz = max(float(rates.max()), 1.0)
    return {
        "first": float(times[0]),
        "step": float(times[-1] - times[0]) / max(times.size - 1, 1),
        "top": top_hz,
        "levels": _bytes(rates / top_hz),
    }


def _why(explanation: Explanation) -> dict[str, Any]:
    cells = len(explanation.rates)
    lines = slice(None, None, 1 + (cells - 1) // MOST_LINES)
    top_rate = max(float(explanation.rates.max()), 1)
    top_current = max(float(explanation.currents.max()), 1)
    return {
        "node": explanation.node,
        "cells": cells,
        "wide": [explanation.wide_s[0], explanation.wide_s[-1], explanation.wide_s.size],
        "rates": {"top": top_rate, "levels": _bytes(explanation.rates[lines] / top_rate)},
        "currents": {
            "top": top_current,
            "levels": _bytes(explanation.currents[lines] / top_current),
        },
        "played": _close(explanation.played),
        "jittered": _close(explanation.jittered),
    }


def _close(view: CloseView) -> dict[str, Any]:
    """Times count from the window's start, so that 32 bits hold them well late in a long piece."""
    first_s = view.times_s[0]
    return {
        "window": [first_s, view.times_s[-1]],
        "theta": _packed(view.theta_s - first_s, "<f4"),
        "times": _packed(view.s_times_s - first_s, "<f4"),
        "rows": _packed(view.s_rows, "<u2"),
        "mv": _packed(np.rint(100 * view.gamma_mv).clip(-30_000, 30_000), "<i2"),
        "fired": _packed(view.gamma_times_s - first_s, "<f4"),
    }
