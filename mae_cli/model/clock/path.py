"""A path: the map from playback time to the sequence's own time, for one trial.

Speed, reverse, tempo, a part of the sequence, a spread of speeds and drift are all this one map.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import lazy
from mae_cli.config.protocol import PlaybackSettings

GRAIN_S = 0.002  # what has no closed form is sampled this often
SLOWEST_PACE = 0.25  # a pause counts as this speed, wherever a time must be measured in it
FAR_S, EPSILON_S, BISECTIONS = 1e6, 1e-9, 60
SLIVER_S = 0.05  # of a note that a cut passes through, less than this is no note


@dataclass(frozen=True, eq=False)
class ClockPath:
    """The speed runs straight from knot to knot, and changes its sign only at one.

    Before the first knot and after the last, the clock runs up and out at a steady speed.
    """

    times_s: Floats  # of the knots, from 0 to the playback's end
    speeds: Floats
    start_s: float  # the position at time 0
    cut: tuple[bool, bool] = (False, False)  # whether it begins, and ends, within the sequence
    wander_s: Floats = field(default_factory=lambda: np.empty(0))  # drift, at each grain from 0

    @classmethod
    def steady(cls, extent_s: float, velocity: float = 1.0) -> Self:
        """A path through the whole sequence, at one speed."""
        times_s = np.array([0, extent_s / abs(velocity)])
        start_s = extent_s if velocity < 0 else 0.0
        return cls(times_s, np.full(2, float(velocity)), start_s)

    @classmethod
    def asked(
        cls, settings: PlaybackSettings, extent_s: float, factor: float = 1.0, ratio: float = 1.0
    ) -> Self:
        """The path that a playback's settings ask for, with every speed times `factor`.

        On a band of recorded trials that are `ratio` times as long as those of learning, each
        moment of the sequence lies that much later. The positions are then the recording's.
        """
        first_s, last_s = (ratio * end_s for end_s in _part_s(settings, extent_s))
        extent_s *= ratio
        assert not isinstance(settings.tempo, str)
        times_s, speeds = _knots(np.array(settings.tempo or [(0.0, 1.0)], float))
        speeds = speeds * (settings.speed * factor * (-1 if settings.reverse else 1))
        start_s = last_s if speeds[np.flatnonzero(speeds)[0]] < 0 else first_s
        if speeds[-1]:  # the last speed holds until the part is surely left
            times_s = np.append(times_s, times_s[-1] + (last_s - first_s) / abs(speeds[-1]))
            speeds = np.append(speeds, speeds[-1])
        path = cls(times_s, speeds, start_s)._until_it_leaves(first_s, last_s)
        ends_s = path.position_s([0, path.duration_s])
        begins_within, ends_within = np.minimum(ends_s, extent_s - ends_s) > 1000 * EPSILON_S
        return replace(path, cut=(bool(begins_within), bool(ends_within or not path.speeds[-1])))

    def _until_it_leaves(self, first_s: float, last_s: float) -> Self:
        def outside(positions_s: Floats) -> Floats:
            return np.maximum(first_s - positions_s, positions_s - last_s)

        beyond = np.flatnonzero(outside(self._knots_s) > EPSILON_S)
        if not beyond.size:
            return self
        knot = beyond[0]
        low, high = self.times_s[knot - 1 : knot + 1]
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (low, middle) if outside(self.position_s(middle)) > 0 else (middle, high)
        times_s = np.append(self.times_s[:knot], high)
        speeds = np.append(self.speeds[:knot], self.speed(high))
        return replace(self, times_s=times_s, speeds=speeds)

    def drifting(self, drift: float, until_s: float, stream: Stream) -> Self:
        """This path with a random walk added, which starts at time 0."""
        moves = stream.generator().normal(0, drift * GRAIN_S**0.5, int(until_s / GRAIN_S) + 1)
        return replace(self, wander_s=np.append(0, np.cumsum(moves)))

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @lazy
    def is_steady(self) -> bool:
        """Whether one speed was asked for, whatever the drift."""
        return bool(np.all(self.speeds == self.speeds[0]))

    @lazy
    def velocity(self) -> float:
        """The mean speed, with the sign of the first."""
        if self.is_steady:
            return float(self.speeds[0])
        return float(np.copysign(abs(np.diff(self._knots_s)).sum() / self.duration_s, self.run_up))

    @lazy
    def run_up(self) -> float:
        return self._lively(self.speeds)

    @lazy
    def run_out(self) -> float:
        return self._lively(self.speeds[::-1]) if self.speeds[-1] else 0.0

    def _lively(self, speeds: Floats) -> float:
        if self.is_steady or abs(speeds[0]) >= SLOWEST_PACE:
            return float(speeds[0])
        return float(np.sign(speeds[np.flatnonzero(speeds)[0]]))

    @lazy
    def _knots_s(self) -> Floats:
        moves = np.diff(self.times_s) * (self.speeds[1:] + self.speeds[:-1]) / 2
        return self.start_s + np.append(0, np.cumsum(moves))

    def speed(self, times_s: ArrayLike) -> Floats:
        ends = (self.run_up, self.run_out)
        return np.asarray(np.interp(np.asarray(times_s, float), self.times_s, self.speeds, *ends))

    def position_s(self, times_s: ArrayLike) -> Floats:
        times_s = np.asarray(times_s, float)
        if self.is_steady:
            positions_s = self.start_s + self.velocity * times_s
        else:
            within_s = np.clip(times_s, 0, self.duration_s)
            knot = np.searchsorted(self.times_s, within_s, "right") - 1
            mean = (self.speeds[knot] + self.speed(within_s)) / 2
            positions_s = self._knots_s[knot] + mean * (within_s - self.times_s[knot])
            positions_s = positions_s + self.speed(times_s) * (times_s - within_s)
        if not self.wander_s.size:
            return positions_s
        grains = np.arange(self.wander_s.size)
        return positions_s + np.interp(times_s / GRAIN_S, grains, self.wander_s)

    def pace(self, times_s: ArrayLike) -> Floats:
        """The speed by which lengths of time are judged. It has no sign, and is never 0."""
        return np.maximum(abs(self.speed(times_s)), 0 if self.is_steady else SLOWEST_PACE)

    def paced_s(self, times_s: ArrayLike) -> Floats:
        """How much of the sequence's own time has gone by, at that pace."""
        if self.is_steady:
            return abs(self.velocity) * np.asarray(times_s, float)
        return np.asarray(np.interp(np.asarray(times_s, float), self._grid_s, self._paced_s))

    def unpaced_s(self, paced_s: ArrayLike) -> Floats:
        if self.is_steady:
            return np.asarray(paced_s, float) / abs(self.velocity)
        return np.asarray(np.interp(np.asarray(paced_s, float), self._paced_s, self._grid_s))

    @lazy
    def _grid_s(self) -> Floats:
        within_s = np.linspace(0, self.duration_s, int(self.duration_s / GRAIN_S) + 2)
        return np.concatenate([[-FAR_S], within_s, [FAR_S]])

    @lazy
    def _paced_s(self) -> Floats:
        moves = np.diff(self._grid_s) * self.pace((self._grid_s[1:] + self._grid_s[:-1]) / 2)
        return np.concatenate([[-moves[0], 0], np.cumsum(moves[1:])])

    @lazy
    def turns_s(self) -> Floats:
        """The times at which it sets off in the other direction."""
        heading = np.sign(self.speeds[1:] + self.speeds[:-1])
        moving = np.flatnonzero(heading)
        return self.times_s[moving[1:][np.diff(heading[moving]) != 0]]

    def legs(self) -> list[tuple[Floats, Floats]]:
        """Times and positions from turn to turn. At an end with no cut, they reach far out."""
        first_s, last_s = np.where(self.cut, [0, self.duration_s], [-FAR_S, FAR_S])
        grid_s = np.zeros(1) if self.is_steady else self._grid_s
        legs = []
        for begins_s, ends_s in pairwise([first_s, *self.turns_s, last_s]):
            between_s = grid_s[(grid_s > begins_s) & (grid_s < ends_s)]
            times_s = np.concatenate([[begins_s], between_s, [ends_s]])
            legs.append((times_s, self.position_s(times_s)))
        return legs

    def is_sliver(self, first_s: float, last_s: float) -> bool:
        """Whether a note's playback times leave too little of it beside a cut."""
        if not any(self.cut):
            return False
        first, last, end = self.paced_s([first_s, last_s, self.duration_s])
        return bool((self.cut[0] and last < SLIVER_S) or (self.cut[1] and first > end - SLIVER_S))


def _part_s(settings: PlaybackSettings, extent_s: float) -> tuple[float, float]:
    if settings.start_s > extent_s - 1000 * EPSILON_S:
        raise InputError(
            f"playback.start_s is {settings.start_s:g}, but the sequence ends at {extent_s:.4g} s"
        )
    return settings.start_s, min(settings.start_s + (settings.duration_s or np.inf), extent_s)


def _knots(table: Floats) -> tuple[Floats, Floats]:
    """A tempo's rows, with one more at time 0 and wherever the speed passes through 0."""
    times_s, speeds = np.vstack([[0, table[0, 1]], table]).T if table[0, 0] > 0 else table.T
    before = np.flatnonzero(speeds[:-1] * speeds[1:] < 0)
    share = speeds[before] / (speeds[before] - speeds[before + 1])
    zeros_s = times_s[before] + share * np.diff(times_s)[before]
    return np.insert(times_s, before + 1, zeros_s), np.insert(speeds, before + 1, 0.0)
