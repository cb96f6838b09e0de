"""Spikes recorded over many trials, timed from each trial's cue."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Flags, Floats, Ints
from mae_cli._util.messages import InputError

NO_CHANNEL = -1
COVERED = 0.9  # the window is the longest that about this share of the trials cover


@dataclass(frozen=True, eq=False)
class Recording:
    """Units and trials are numbered from 0. A unit has only the trials of its own session."""

    name: str
    unit: Ints  # one entry a spike
    trial: Ints
    time_s: Floats
    theta: Floats | None  # at a unit's first spike in a cycle, the cycle plus the phase; else NaN
    unit_session: Ints  # one entry a unit
    unit_channel: Ints
    trial_session: Ints  # one entry a trial
    first_s: float  # the window that the trials cover
    last_s: float
    observed: Flags | None = None  # trials by units, if some were not recorded in all
    trial_length_s: Floats | None = None  # from `tempo_column`; NaN where it is missing

    @property
    def units(self) -> int:
        return self.unit_session.size

    @property
    def trials(self) -> int:
        return self.trial_session.size

    @property
    def trials_of_units(self) -> Ints:
        return self.trials_among(np.ones(self.trials, bool))

    def trials_among(self, chosen: Flags) -> Ints:
        """For each unit, in how many of some trials it was recorded."""
        if self.observed is not None:
            return self.observed[chosen].sum(axis=0)
        sessions = self.trial_session.max() + 1
        return np.bincount(self.trial_session[chosen], minlength=sessions)[self.unit_session]

    def trials_of(self, unit: int) -> Ints:
        if self.observed is not None:
            return np.flatnonzero(self.observed[:, unit])
        return np.flatnonzero(self.trial_session == self.unit_session[unit])

    @property
    def unit_source(self) -> Ints:
        """Spike sorting confuses the units of one channel, so they count as one source."""
        alone = -1 - np.arange(self.units)
        return np.where(self.unit_channel == NO_CHANNEL, alone, self.unit_channel)

    @property
    def mean_rate_hz(self) -> float:
        return self.unit.size / self.trials_of_units.sum() / (self.last_s - self.first_s)

    def __post_init__(self) -> None:
        if not self.unit.size or self.last_s <= self.first_s:
            raise InputError(f"{self.name}: holds too few spikes to span any time")
