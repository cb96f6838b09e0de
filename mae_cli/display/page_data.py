"""What the report's script draws and plays. Arrays are packed, and thinned to keep it small."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mae_cli._util.messages import InputError
from mae_cli._util.workers import Workers
from mae_cli.analysis.matching import NoteMatch
from mae_cli.display.packing import as_bytes, packed
from mae_cli.display.replay_data import Replay
from mae_cli.display.views import View, view_of
from mae_cli.storage.run import Run

MOST_TRACE_VALUES = 600_000
FEW_NOTES = 12  # get panels by default
SHORT_TUNE = 32  # with no more notes than this, all do, and as many extra ones
STATUSES = ("missed", "extra", "hit")


def page_data(
    run: Run, trial: int, workers: Workers, explained: Sequence[int] | None
) -> dict[str, Any]:
    """`explained` adds notes to those that get panels anyway."""
    view, replay = view_of(run, trial, workers), Replay.of(run, trial)
    numbers = sorted({*_chosen(replay.rows), *_checked(explained or (), len(replay.rows))})
    return replay.data(view.labels) | {
        "why": replay.panels(numbers),
        "gamma": {
            "times": packed(view.gamma_s, "<f4"),
            "rows": packed(view.gamma_label, "<u2"),
            "columns": packed(view.gamma_column, "u1"),
        },
        "s": _s_spikes(view),
        "theta": packed(view.theta_s, "<f4"),
        "trace": _trace(view),
    }


def _chosen(rows: list[NoteMatch]) -> list[int]:
    """Missed notes, extra ones and hits share the places. Each kind is spread over the piece."""
    by_status = [[n for n, row in enumerate(rows) if row.status == kind] for kind in STATUSES]
    missed, extra, hits = by_status
    if len(missed) + len(hits) <= SHORT_TUNE:
        return sorted([*missed, *hits, *_spread(extra, SHORT_TUNE)])
    chosen: list[int] = []
    for place, numbers in enumerate(sorted(by_status, key=len)):  # the rarest leaves its spare ones
        chosen += _spread(numbers, (FEW_NOTES - len(chosen)) // (len(STATUSES) - place))
    return chosen


def _spread(numbers: list[int], most: int) -> list[int]:
    places = np.linspace(0, len(numbers), min(most, len(numbers)), endpoint=False)
    return [numbers[int(place)] for place in places]


def _checked(numbers: Sequence[int], count: int) -> list[int]:
    for number in numbers:
        if not 0 <= number < count:
            raise InputError(f"no note {number} to explain: the replay has 0 to {count - 1}")
    return list(numbers)


def _s_spikes(view: View) -> dict[str, Any]:
    low, high = (view.s_height.min(), view.s_height.max() + 1e-3) if view.s_s.size else (0, 1)
    return {
        "times": packed(view.s_s, "<f4"),
        "levels": as_bytes((view.s_height - low) / (high - low)),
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
        "levels": as_bytes(rates / top_hz),
    }
