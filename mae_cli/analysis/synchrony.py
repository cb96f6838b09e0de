"""The paper's two predictions about pairs of cells, tested by counting spikes that coincide.

Cells that fire fast coincide often by chance. So each count is set against what it would be, on
average, if every spike were drawn anew within its own 25 ms slot. That keeps each cell's rate,
however it varies, and destroys all finer timing.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.messages import InputError
from mae_cli.analysis.simulated import Simulated
from mae_cli.analysis.statistics import TOO_FEW, Finding, finding_of, spearman, student, undecided
from mae_cli.inputs.spikes.recording import Recording

COINCIDENT_MS = 2.0
SLOT_S = 0.025
SLOTS_A_WINDOW = 16
WINDOW_S = SLOT_S * SLOTS_A_WINDOW  # a rate is a count in this; chance moves no spike out of it
_REACH = COINCIDENT_MS / 1000 / SLOT_S
CHANCE_IN_A_SLOT, CHANCE_IN_NEIGHBOURS = 1 - (1 - _REACH) ** 2, _REACH**2 / 2
GRAINS = 10**6  # values are compared as whole numbers of millionths
FEWEST_EXPECTED = 20  # coincidences, among alike and among unlike pairs
MANY_TRIALS = 20
FEWEST_BLOCKS = 5  # counted as if they were of equal size
RATE_EDGES_HZ = (0, 5, 10, 20, 40, np.inf)
INTERVAL_EDGES_MS = (0, 2, 4, 8, 16, np.inf)
# A run has many more pairs, and so can fill narrower bins.
CURRENT_EDGES = (0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
FINE_INTERVAL_EDGES_MS = (0, 0.5, 1, 2, 4, 8, 16)
LONGEST_DOUBLET_S = 0.16  # the paper's longest theta cycle


@dataclass(frozen=True, eq=False)
class Marked:
    """Spikes, each with a value. Pairs are binned by the difference in it."""

    trial: Ints
    time_s: Floats
    source: Ints  # spikes of one source are never paired: one unit, or one channel
    value: Floats


@dataclass(frozen=True)
class Bin:
    low: float
    high: float | None  # None for no bound
    pairs: int  # of spikes that share a slot
    synchrony: float | None  # the share of those that coincide
    coincidences: int  # in one slot, or across two
    expected: float  # by chance
    excess: float | None  # coincidences / expected - 1
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Curve:
    bins: list[Bin]
    trend: float | None  # the rank correlation of synchrony with the difference
    finding: Finding  # of the excess in the first bin, minus that in all the others together


def windows_of(trial: Ints, time_s: Floats) -> Ints:
    window = _slots(time_s) // SLOTS_A_WINDOW
    window -= window.min(initial=0)
    return trial * (window.max(initial=0) + 1) + window


def _slots(time_s: Floats) -> Ints:
    return np.floor(time_s / SLOT_S).astype(np.int64)


def coincidence_curve(spikes: Marked, edges: tuple[float, ...]) -> Curve:
    """Measure synchrony in bins of pairs.

    The interval is from the scatter among blocks: trials or, if they are few, their windows.
    """
    many_trials = np.unique(spikes.trial).size >= MANY_TRIALS
    blocks = spikes.trial if many_trials else windows_of(spikes.trial, spikes.time_s)
    counter = _Counter(spikes, edges, np.unique(blocks, return_inverse=True)[1])
    (seen, seen_in_slots), pairs = counter.coincidences(), counter.pairs(slots_apart=0)
    expected = CHANCE_IN_A_SLOT * pairs + CHANCE_IN_NEIGHBOURS * counter.pairs(slots_apart=1)
    bins = [
        _bin(
            span, _Excess(seen[:, n], expected[:, n]), pairs[:, n].sum(), seen_in_slots[:, n].sum()
        )
        for n, span in enumerate(pairwise(edges))
    ]
    shares = [interval.synchrony for interval in bins if interval.synchrony is not None]
    alike = _Excess(seen[:, 0], expected[:, 0])
    unlike = _Excess(seen[:, 1:].sum(axis=1), expected[:, 1:].sum(axis=1))
    return Curve(bins, spearman(range(len(shares)), shares), _contrast((1, alike), (-1, unlike)))


@dataclass(frozen=True, eq=False)
class _Excess:
    """Some pairs' coincidences, with one entry a block."""

    seen: Floats
    expected: Floats

    @property
    def excess(self) -> float:
        return float(self.seen.sum() / self.expected.sum() - 1)

    @property
    def errors(self) -> Floats:
        """What each block adds to the error of the excess."""
        return (self.seen - (1 + self.excess) * self.expected) / self.expected.sum()

    @property
    def blocks(self) -> int:
        """The number of equal blocks that would tell as much as these unequal ones do."""
        return round(self.expected.sum() ** 2 / np.sum(self.expected**2))


def _contrast(*terms: tuple[int, _Excess]) -> Finding:
    """A sum of excesses, each with its sign."""
    enough = [counts.expected.sum() >= FEWEST_EXPECTED for _, counts in terms]
    if not any(enough):
        return TOO_FEW
    if not all(enough):
        return undecided("unlike pairs" if enough[0] else "alike pairs")
    blocks = min(counts.blocks for _, counts in terms)
    if blocks < FEWEST_BLOCKS:  # however many spikes they hold
        return undecided("trials or seconds")
    effect = sum(sign * counts.excess for sign, counts in terms)
    errors = np.sum([sign * counts.errors for sign, counts in terms], axis=0)
    # A few blocks may agree by chance, so the scatter is taken to be that of counting at least.
    counting = sum(1 / counts.expected.sum() for _, counts in terms)
    variance = max(np.sum(errors**2) * blocks / (blocks - 1), counting)
    reach = student(blocks - 1) * float(np.sqrt(variance))
    return finding_of(effect, (effect - reach, effect + reach))


def _bin(span: tuple[float, float], counts: _Excess, pairs: float, coincident: float) -> Bin:
    found, high = _contrast((1, counts)), span[1] if span[1] < np.inf else None
    synchrony = float(coincident / pairs) if pairs else None
    totals = int(counts.seen.sum()), float(counts.expected.sum())
    return Bin(span[0], high, int(pairs), synchrony, *totals, found.effect, found.interval)


class _Counter:
    """Counts of pairs of spikes, as blocks by bins. A pair is in its earlier spike's block."""

    def __init__(self, spikes: Marked, edges: tuple[float, ...], block: Ints) -> None:
        slot = _slots(spikes.time_s)
        slot -= slot.min(initial=0)
        slot += spikes.trial * (slot.max(initial=0) + 2)  # the trials, laid end to end
        order = np.lexsort((spikes.time_s, slot))
        self.slot, self.block = slot[order], block[order]
        self.trial, self.time_s = spikes.trial[order], spikes.time_s[order]
        self.source = np.unique(spikes.source, return_inverse=True)[1][order]
        self.value = np.rint(GRAINS * spikes.value[order]).astype(np.int64)
        self.edges = np.rint(GRAINS * np.array(edges))
        self.blocks = int(block.max(initial=-1)) + 1

    def coincidences(self) -> tuple[Floats, Floats]:
        """The counts of all coincidences, and of those that lie within one slot."""
        kinds = self.edges.size  # the last is of pairs beyond every bin
        counts = np.zeros(2 * self.blocks * kinds)
        earlier, apart = np.arange(self.slot.size), 1
        while earlier.size:  # pair each spike with the next, the next but one... while near
            earlier = earlier[earlier + apart < self.slot.size]
            near = self.time_s[earlier + apart] - self.time_s[earlier] <= COINCIDENT_MS / 1000
            earlier = earlier[near & (self.trial[earlier + apart] == self.trial[earlier])]
            one = earlier[self.source[earlier] != self.source[earlier + apart]]
            difference = abs(self.value[one] - self.value[one + apart])
            kind = np.searchsorted(self.edges, difference, "right") - 1
            crosses = self.slot[one] != self.slot[one + apart]
            place = (crosses * self.blocks + self.block[one]) * kinds + kind
            counts += np.bincount(place, minlength=counts.size)
            apart += 1
        within, across = counts.reshape(2, self.blocks, kinds)[..., :-1]
        return within + across, within

    def pairs(self, slots_apart: int) -> Floats:
        """Pairs of different sources in one slot, or in neighbouring ones."""
        of_source = self.source * (self.slot.max(initial=0) + 2) + self.slot
        below = self._nearer(self.slot, slots_apart) - self._nearer(of_source, slots_apart)
        counts = np.diff(below, axis=1, prepend=0)
        return counts if slots_apart else counts / 2  # within a slot, each was met from both ends

    def _nearer(self, group: Ints, onward: int) -> Floats:
        """For each bin, the pairs from a group to one `onward` that differ by under its top."""
        values, rank = np.unique(self.value, return_inverse=True)
        keys = group * values.size + rank
        order = np.argsort(keys)
        keys, rank, base = keys[order], rank[order], (group[order] + onward) * values.size
        counts = np.zeros((self.blocks, self.edges.size - 1))
        for number, edge in enumerate(self.edges[1:]):
            first = np.searchsorted(values, values - edge, "right")[rank]
            end = np.searchsorted(values, values + edge)[rank]
            found = np.searchsorted(keys, base + end) - np.searchsorted(keys, base + first)
            counts[:, number] = np.bincount(self.block[order], found, self.blocks)
        return counts


def pair_synchrony(recording: Recording, seed: int = 0) -> Curve:
    """Whether cells coincide more when their inputs are alike. A rate stands in for the input."""
    time_s, source = _dithered(recording.time_s, seed), recording.unit_source[recording.unit]
    if isinstance(recording, Simulated):
        spikes = Marked(recording.trial, time_s, source, recording.currents())
        return coincidence_curve(spikes, CURRENT_EDGES)
    window = windows_of(recording.trial, time_s)
    trains = window * recording.units + recording.unit
    _, inverse, counts = np.unique(trains, return_inverse=True, return_counts=True)
    spikes = Marked(recording.trial, time_s, source, counts[inverse] / WINDOW_S)
    return coincidence_curve(spikes, RATE_EDGES_HZ)


def doublet_synchrony(recording: Recording, seed: int = 0) -> Curve:
    """Whether doublets begin together more when their intervals are alike."""
    simulated = isinstance(recording, Simulated)
    if recording.theta is None:
        lack = (
            "`theta` column. At a unit's first spike in each cycle, give the cycle's number plus "
            "the phase"
        )
        raise InputError(
            f"{recording.name}: doublets are counted within theta cycles, and it has no "
            + ("theta pulses" if simulated else lack)
        )
    order = np.lexsort((recording.time_s, recording.unit, recording.trial))
    unit, trial = recording.unit[order], recording.trial[order]
    time_s, cycle = recording.time_s[order], np.floor(recording.theta[order])
    same_train = (np.diff(unit) == 0) & (np.diff(trial) == 0)
    # Later spikes of a cycle have no theta value or, if every spike has one, the same cycle.
    continues = same_train & (np.isnan(cycle[1:]) | (cycle[1:] == cycle[:-1]))
    opens = np.isfinite(cycle) & ~np.append(False, continues)
    first = np.flatnonzero(opens[:-1] & continues & (np.diff(time_s) <= LONGEST_DOUBLET_S))
    interval_ms = 1000 * (time_s[first + 1] - time_s[first])
    begins_s = _dithered(time_s, seed)[first]
    spikes = Marked(trial[first], begins_s, recording.unit_source[unit[first]], interval_ms)
    return coincidence_curve(spikes, FINE_INTERVAL_EDGES_MS if simulated else INTERVAL_EDGES_MS)


def _dithered(time_s: Floats, seed: int) -> Floats:
    """Spread rounded times over their step. On a grid, more lags would count than off it."""
    steps = np.diff(np.unique(time_s.round(7)))
    step_s = float(steps.min()) if steps.size else 0.0
    if step_s > COINCIDENT_MS / 1000:
        step_s = 0.0  # too few spikes to show a grid
    return time_s + np.random.default_rng(seed).uniform(0, step_s, time_s.size)
