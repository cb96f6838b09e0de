"""Spikes recorded over many trials, timed from each trial's cue."""

from dataclasses import dataclass

import numpy as np

from mae_cli.arrays import Floats, Ints
from mae_cli.errors import InputError

NO_CHANNEL = -1
LONGEST_TRIAL_S = 600.0
SUSPECT_TRIAL_S, SUSPECT_HZ = 60.0, 0.1  # so long and so quiet that the unit is not seconds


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

    @property
    def units(self) -> int:
        return self.unit_session.size

    @property
    def trials(self) -> int:
        return self.trial_session.size

    @property
    def trials_of_units(self) -> Ints:
        return np.bincount(self.trial_session)[self.unit_session]

    @property
    def unit_source(self) -> Ints:
        """Spike sorting confuses the units of one channel, so they count as one source."""
        alone = -1 - np.arange(self.units)
        return np.where(self.unit_channel == NO_CHANNEL, alone, self.unit_channel)

    @property
    def mean_rate_hz(self) -> float:
        return self.unit.size / self.trials_of_units.sum() / (self.last_s - self.first_s)

    def __post_init__(self) -> None:
        span = self.last_s - self.first_s
        if not self.unit.size or span <= 0:
            raise InputError(f"{self.name}: holds too few spikes to span any time")
        if span > LONGEST_TRIAL_S or (span > SUSPECT_TRIAL_S and self.mean_rate_hz < SUSPECT_HZ):
            raise InputError(
                f"{self.name}: read as seconds, its trials last from {self.first_s:,.6g} to "
                f"{self.last_s:,.6g} s, and its units fire at {self.mean_rate_hz:.2g} Hz. The "
                "times look like milliseconds or samples: divide them by 1,000, or by the sampling "
                "rate. They must also count from each trial's cue, not from the session's start"
            )
