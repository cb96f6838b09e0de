"""Recorded neurons as the clock."""

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli.config.components import register
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.clock.base import Clock
from mae_cli.model.clock.trajectory import Dial, Trajectory

UNITS = 1000
BEYOND_S = 0.3  # how far outside the sequence the recording is followed, if it goes so far
SLOWEST_BAND = 2.0  # the most by which a band's trials are followed for longer than those learned
FADE_S = (0.1, 0.6)  # then each unit fades at its own pace, so that no inputs stay equal


@register("clock", "recorded")
class RecordedClock(Clock):
    def check(self) -> None:
        if self.config.clock.recording is None:
            raise ValueError("'recorded' needs a file: give --clock, or clock.recording")

    def dial(self, extent_s: float) -> Dial:
        # A unit has no field, so the centres only spread the cells over the sequence's length.
        unit_s = (extent_s + 2 * BEYOND_S) / UNITS
        reach_s = FADE_S[1] + self._slack_s(extent_s)
        return Dial(extent_s, -BEYOND_S, unit_s, UNITS, reach_s, local=False)

    def _slack_s(self, extent_s: float) -> float:
        """How much later the sequence may end on the slowest band of trials."""
        return (SLOWEST_BAND - 1) * extent_s if self.config.clock.recorded.tempo_column else 0.0

    def run(self, course: Trajectory) -> Trajectory:
        recorded, times_s = course.dial.recorded, course.row_times_s()
        if recorded is None:
            raise InputError("this run's recorded rates are missing; learn it again")
        stream = Stream(self.config.seed).child("recorded_clock")
        same_half = course.learning or self.config.clock.recorded.replay_on == "learning"
        inputs = self._inputs(recorded, same_half, stream)
        first_s, extent_s = max(recorded.times_s[0], -BEYOND_S), course.dial.extent_s
        last_s = min(recorded.times_s[-1], extent_s + self._slack_s(extent_s) + BEYOND_S)
        inside_s = np.clip(times_s, first_s, last_s)
        fade_s = stream.child("fade").uniform(np.arange(UNITS), *FADE_S).astype(np.float32)
        outside_s = np.abs(times_s - inside_s).astype(np.float32)
        rates = _interpolated(inside_s, recorded.times_s, inputs)
        rates *= np.maximum(1 - outside_s[:, None] / fade_s, 0)
        return course.trajectory(rates, np.zeros(1, np.int64), course.velocity)

    def _inputs(self, recorded: RecordedRates, same_half: bool, stream: Stream) -> Floats:
        """Times by units. Each is scaled so that it spans 0 to 1 in the learning half."""
        sources = recorded.learning.shape[1]
        if self.config.clock.recorded.pooled:
            weights = stream.child("mixtures").generator().standard_normal((sources, UNITS))
        else:
            weights = np.eye(sources)[:, np.arange(UNITS) % sources]
        learned = recorded.learning @ weights
        low, spread = learned.min(axis=0), np.ptp(learned, axis=0)
        other = recorded.playback
        if recorded.lengths_s is not None:
            other = other[self.config.clock.recorded.played_band]
        inputs = learned if same_half else other @ weights
        return np.maximum(inputs - low, 0) / np.where(spread > 0, spread, np.inf)


def _interpolated(times_s: Floats, known_s: Floats, values: Floats) -> NDArray[np.float32]:
    position = np.interp(times_s, known_s, np.arange(known_s.size))
    before = np.minimum(position.astype(int), known_s.size - 2)
    share, table = (position - before).astype(np.float32)[:, None], values.astype(np.float32)
    return (1 - share) * table[before] + share * table[before + 1]
