"""What both pages draw: the notes as heard and as played, and why some of them played."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Ints
from mae_cli._util.messages import log
from mae_cli.analysis.matching import NoteMatch, note_matches
from mae_cli.analysis.mechanism import CloseView, Explanation, explain
from mae_cli.analysis.same_code import OtherCodeError, require_same_code
from mae_cli.config.components import NotInstalledError
from mae_cli.display.accounts import account_of
from mae_cli.display.views import scaled_signals
from mae_cli.inputs.sequence import Event, Signals, length, pitches_for
from mae_cli.model.network import Playback
from mae_cli.storage.run import Run

MOST_SIGNAL_VALUES = 400_000
MOST_VOLTAGES = 12_000  # of one γ cell; beyond this, each stands for the highest of a few
PATH_POINTS = 1000
MOST_LINES = 60  # of one γ cell's S cells
PEAK_S = 0.1  # a signal is explained at its peak, as if a note this long were there
NO_ORIGINAL = -1
PAIRS_AT_ONCE = 100_000  # of notes, which bounds the memory
TOP, MISSING = 254, 255  # of a value that is packed into a byte


@dataclass(frozen=True, eq=False)
class Replay:
    run: Run
    trial: int
    rows: list[NoteMatch]
    signals: tuple[Signals, Signals] | None

    @classmethod
    def of(cls, run: Run, trial: int) -> "Replay":
        if signals := scaled_signals(run, trial):
            return cls(run, trial, _peaks(signals[0]), signals)
        return cls(run, trial, note_matches(run.played(trial), run.target, trial), None)

    @property
    def span_s(self) -> float:
        ends_s = (note.end for row in self.rows for note in (row.heard, row.played) if note)
        return max(self.run.played().path.duration_s, *ends_s, 0)

    def original_s(self, time_s: Any) -> Any:
        """The time in the sequence that the replay stands at."""
        playback = self.run.played()
        return playback.path.position_s(time_s) / playback.network.band_ratio

    def originals(self) -> Ints:
        """For each row, the number of the target's note that it is due to."""
        target, found = self.run.target, np.full(len(self.rows), NO_ORIGINAL)
        labels = np.array([note.label for note in target])
        spans_s = np.array([(note.onset, note.end) for note in target])
        numbers = np.array([n for n, row in enumerate(self.rows) if row.heard], int)
        heard = [row.heard for row in self.rows if row.heard]
        moments_s = np.linspace([note.onset for note in heard], [note.end for note in heard], 3)
        passed_s = self.original_s(moments_s.ravel()).reshape(3, -1)
        heard_labels = np.array([note.label for note in heard])
        for label in np.unique(heard_labels):
            namesakes = np.flatnonzero(labels == label)
            its = np.flatnonzero(heard_labels == label)
            for some in np.array_split(its, 1 + its.size * namesakes.size // PAIRS_AT_ONCE):
                late_s = spans_s[namesakes, 0] - passed_s[:, some].min(axis=0)[:, None]
                early_s = passed_s[:, some].max(axis=0)[:, None] - spans_s[namesakes, 1]
                # A path may pass only part of a note, so one that holds the passage is as good.
                outside_s = (np.maximum(late_s, 0) + np.maximum(early_s, 0)).round(3)
                is_nearest = outside_s == outside_s.min(axis=1, keepdims=True)
                apart_s = np.where(is_nearest, abs(late_s) + abs(early_s), np.inf)
                found[numbers[some]] = namesakes[apart_s.argmin(axis=1)]
        return found

    def data(self, labels: tuple[str, ...]) -> dict[str, Any]:
        """`labels` are the rows of the piano rolls."""
        playback, pitches = self.run.played(), pitches_for(labels)
        config, target = playback.network.config, self.run.target
        position = {label: n for n, label in enumerate(labels)}
        return {
            "labels": labels,
            "pitches": [pitches[label] for label in labels],
            "speed": abs(playback.path.velocity),
            "path": _path(playback),
            "length": length(target),
            "span": self.span_s,
            "columns": config.s_cells.columns,
            "threshold": config.gamma_cells.threshold_mv,
            "jitter": config.playback.jitter_ms,
            "control": config.playback.control,
            "trial": self.trial,
            "trials": self.run.trials,
            "original": {
                "rows": packed([position[note.label] for note in target], "<u2"),
                "spans": _spans(target),
            },
            "notes": {
                "rows": packed([position[row.note.label] for row in self.rows], "<u2"),
                "heard": _spans([row.heard for row in self.rows]),
                "played": _spans([row.played for row in self.rows]),
                "originals": packed(self.originals(), "<i4"),
            },
            "signals": self.signals and list(map(_signals, self.signals)),
        }

    def panels(
        self, numbers: Sequence[int], span_s: tuple[float, float] | None = None
    ) -> dict[int, dict[str, Any]]:
        """Why some of the rows played, or did not. A label with no synapses gets only words."""
        playback, notes = self.run.played(), [self.rows[number].note for number in numbers]
        try:
            require_same_code(self.run)
            explanations = explain(playback, self.trial, notes, span_s)
        except (NotInstalledError, OtherCodeError) as error:
            log.warning(f"no note is explained, since {error}")
            return {
                number: {"account": f"It cannot be shown why, since {error}."} for number in numbers
            }
        return {
            number: {"account": account_of(playback, self.trial, self.rows, number, explanation)}
            | (_why(explanation) if explanation else {})
            for number, explanation in zip(numbers, explanations, strict=True)
        }


def _spans(notes: Sequence[Event | None]) -> str:
    none = (np.nan,) * 3
    return packed([(n.onset, n.end, n.intensity) if n else none for n in notes], "<f4")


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


def _signals(signals: Signals) -> dict[str, str]:
    stride = 1 + signals.values.size // MOST_SIGNAL_VALUES
    shares = signals.values[::stride]
    return {"times": packed(signals.times_s[::stride], "<f4"), "levels": as_bytes(shares.T)}


def _why(explanation: Explanation) -> dict[str, Any]:
    cells = len(explanation.rates)
    lines = slice(None, None, 1 + max(cells - 1, 0) // MOST_LINES)
    top_rate = max(float(explanation.rates.max(initial=0)), 1)
    top_current = max(float(explanation.currents.max(initial=0)), 1)
    return {
        "node": explanation.node,
        "cells": cells,
        "wide": [explanation.wide_s[0], explanation.wide_s[-1], explanation.wide_s.size],
        "rates": {"top": top_rate, "levels": as_bytes(explanation.rates[lines] / top_rate)},
        "currents": {
            "top": top_current,
            "levels": as_bytes(explanation.currents[lines] / top_current),
        },
        "played": _close(explanation.played),
        "jittered": _close(explanation.jittered),
    }


def _close(view: CloseView) -> dict[str, Any]:
    """Times count from the window's start, so that 32 bits hold them well late in a long piece."""
    first_s, stride = view.times_s[0], 1 + (view.gamma_mv.size - 1) // MOST_VOLTAGES
    peaks_mv = np.maximum.reduceat(view.gamma_mv, np.arange(0, view.gamma_mv.size, stride))
    return {
        "window": [first_s, view.times_s[-1]],
        "theta": packed(view.theta_s - first_s, "<f4"),
        "times": packed(view.s_times_s - first_s, "<f4"),
        "rows": packed(view.s_rows, "<u2"),
        "mv": packed(np.rint(100 * peaks_mv).clip(-30_000, 30_000), "<i2"),
        "fired": packed(view.gamma_times_s - first_s, "<f4"),
    }


def packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def as_bytes(shares: ArrayLike) -> str:
    """Values from 0 to 1, or NaN."""
    return packed(np.nan_to_num(np.rint(TOP * np.clip(shares, 0, 1)), nan=MISSING), "u1")
