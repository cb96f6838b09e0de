"""Counting the γ spikes that a query brings: the busiest γ cell names the tune."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.workers import lazy
from mae_cli.inputs.melody import PITCH, RHYTHM
from mae_cli.model.recognition.hearing import Hearing
from mae_cli.model.recognition.layer import SPEEDS

# A tune stands out if its branch for pitch fires this many spikes a second more than the
# monotone's, and its response is this many times that of the next tune.
LEAST_RESPONSE, LEAST_RATIO = 14.0, 1.3
# A tune that keeps near one pitch fires the monotone's cell too. It stands out if its rhythm beats
# an even one by LEAST_RESPONSE, it leads by this ratio, and its pitch is no further behind.
CLEAR_RATIO, MOST_BEHIND_HZ = 2.0, 10.0
NEARLY_BEST, NEIGHBOURS = 0.8, 2  # the γ cells that have a say in the speed


@dataclass(frozen=True, eq=False)
class Responses:
    columns: tuple[Hearing, ...]

    @lazy
    def rates_hz(self) -> Floats:
        """The γ cells' rates, as tunes by speeds. A cell has the spikes of both its branches."""
        return np.sum([column.rates_hz for column in self.columns], axis=0)

    @lazy
    def by_tune(self) -> Floats:
        return self.rates_hz.max(axis=1)

    @lazy
    def ranking(self) -> Ints:
        """The tunes, best first. All of a tune's γ cells together settle a tie."""
        return np.lexsort((-self.rates_hz.sum(axis=1), -self.by_tune))

    def margin_hz(self, column: int) -> float:
        """By how much the leader's busiest branch in a column outfires the monotone's."""
        heard = self.columns[column]
        return float(heard.rates_hz[self.ranking[0]].max()) - heard.monotone_hz

    @property
    def is_monotonous(self) -> bool:
        return self.columns[PITCH].monotone_hz >= LEAST_RESPONSE

    def leads_by(self, ratio: float) -> bool:
        best, *others = self.by_tune[self.ranking]
        return bool(best >= ratio * max(others, default=0))

    def is_strong(self) -> bool:
        if self.margin_hz(PITCH) >= LEAST_RESPONSE:
            return True
        pitch_fits = self.is_monotonous and self.margin_hz(PITCH) >= -MOST_BEHIND_HZ
        rhythm_fits = self.margin_hz(RHYTHM) >= LEAST_RESPONSE
        return pitch_fits and rhythm_fits and self.leads_by(CLEAR_RATIO)

    def busiest(self, tune: int) -> int:
        """The place among a tune's γ cells of the one that fired most, or of the middle one."""
        rates_hz = self.rates_hz[tune]
        equals = np.flatnonzero(rates_hz == rates_hz.max())
        return int(equals[equals.size // 2])

    def speed(self, tune: int) -> float:
        rates_hz, best = self.rates_hz[tune], self.busiest(tune)
        is_near = abs(np.arange(SPEEDS.size) - best) <= NEIGHBOURS
        votes = np.maximum(rates_hz - NEARLY_BEST * rates_hz[best], 0) * is_near
        return float(np.exp(np.average(np.log(SPEEDS), weights=votes)))
