"""Two ways to hold spikes: in time order, as a run keeps them, and by cell, as an engine does."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mae_cli._util.arrays import Array, Floats, Ints, Ints32, starts_of

STEP_BITS = 32
LAST_STEP = 2**STEP_BITS - 1


@dataclass(frozen=True, eq=False)
class Spikes:
    """Spikes in time order, in ms from the start of the simulation."""

    times_ms: Floats
    ids: Ints

    @classmethod
    def joined(cls, parts: list[Self], dt_ms: float) -> Self:
        """In order of time step, and then as given. Whole numbers are far quicker to sort."""
        times = np.concatenate([np.empty(0), *(part.times_ms for part in parts)])
        ids = np.concatenate([np.empty(0, np.int64), *(part.ids for part in parts)])
        steps = np.rint(times / dt_ms).astype(np.int64)
        order = np.sort(spike_keys(steps, np.arange(ids.size))) & LAST_STEP
        return cls(times[order], ids[order])


def spike_keys(cells: Ints, steps: Array) -> Ints:
    """Pack each spike's cell and step into one number, which sorts by cell and then by time."""
    return (cells << STEP_BITS) + steps


def parted_keys(keys: Ints) -> tuple[Ints, Ints]:
    return keys >> STEP_BITS, keys & LAST_STEP


@dataclass(frozen=True, eq=False)
class Trains:
    """Spikes by cell: cell `ids[i]` fired at `steps[starts[i]:starts[i + 1]]`, in order."""

    ids: Ints
    starts: Ints
    steps: Ints32

    @classmethod
    def from_counts(cls, ids: Ints, counts: Ints, parts: list[Ints32]) -> "Trains":
        starts = starts_of(counts)
        if len(parts) == 1:
            return cls(ids, starts, parts[0])
        return cls(ids, starts, np.concatenate([np.empty(0, np.int32), *parts]))

    @classmethod
    def from_spikes(cls, ids: Ints, cells: Ints, steps: Ints) -> "Trains":
        """Sort spikes into trains. `ids` is sorted, and holds every one of `cells`."""
        keys = np.sort(spike_keys(cells, steps))
        starts = np.append(np.searchsorted(keys, spike_keys(ids, 0 * ids)), keys.size)
        return cls(ids, starts, (keys & LAST_STEP).astype(np.int32))

    def of(self, index: int) -> Ints32:
        return self.steps[self.starts[index] : self.starts[index + 1]]

    def owners(self) -> Ints:
        return np.repeat(self.ids, np.diff(self.starts))

    def only(self, ids: Ints) -> "Trains":
        keep, counts = np.isin(self.ids, ids), np.diff(self.starts)
        steps = self.steps[np.repeat(keep, counts)]
        return Trains.from_counts(self.ids[keep], counts[keep], [steps])

    def spikes(self, dt_ms: float) -> Spikes:
        by_step = np.sort(spike_keys(self.steps.astype(np.int64), self.owners()))
        steps, cells = parted_keys(by_step)
        return Spikes(steps.astype(float) * dt_ms, cells)
