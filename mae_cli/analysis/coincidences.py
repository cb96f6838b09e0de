"""The paper's predictions about pairs of cells, tested on a recording.

Cells that fire fast coincide often by chance. So each count of coincidences is set against
surrogates in which every spike is drawn anew within its own 25 ms slot. That keeps each cell's
rate, however it varies, and destroys all finer timing.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mae_cli.analysis.statistics import RESAMPLES, Finding, finding_of
from mae_cli.analysis.synchrony import COINCIDENT_MS
from mae_cli.arrays import Floats, Ints
from mae_cli.errors import InputError
from mae_cli.recordings.recording import NO_CHANNEL, Recording

SLOT_S = 0.025
SLOTS_A_WINDOW = 16  # a rate is a count in 0.4 s; no surrogate moves a spike out of its window
RATE_EDGES_HZ = (0, 5, 10, 20, 40, np.inf)
INTERVAL_EDGES_MS = (0, 2, 4, 8, 16, np.inf)
LONGEST_DOUBLET_S = 0.16  # the paper's longest theta cycle
SURROGATE_SPIKES, SURROGATES = 4_000_000, (2, 50)  # more spikes need fewer surrogates
FEWEST_EXPECTED = 20  # coincidences, among alike and among unlike pairs
FEWEST_BLOCKS = 20


@dataclass(frozen=True)
class ExcessBin:
    low: float
    high: float | None  # None for no bound
    coincidences: int
    expected: float  # in the surrogates
    excess: float | None  # coincidences / expected - 1
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class ExcessCurve:
    """The effect is the excess in the first bin, minus that in all the others together."""

    bins: list[ExcessBin]
    finding: Finding


@dataclass(frozen=True, eq=False)
class _Spikes:
    trial: Ints
    time_s: Floats
    source: Ints  # spikes of one source are never paired: one unit, or one channel
    value: Floats  # pairs are binned by the difference in this


def rate_synchrony(recording: Recording, seed: int = 0) -> ExcessCurve:
    """Whether cells coincide beyond chance more when their rates are alike."""
    rng = np.random.default_rng(seed)
    time_s = _dithered(recording.time_s, rng)
    window = _windows(recording.trial, time_s)
    _, own, counts = np.unique(
        window * recording.units + recording.unit, return_inverse=True, return_counts=True
    )
    rate_hz = counts[own] / (SLOT_S * SLOTS_A_WINDOW)
    spikes = _Spikes(recording.trial, time_s, _sources(recording)[recording.unit], rate_hz)
    return _excess(spikes, RATE_EDGES_HZ, rng)


def doublet_excess(recording: Recording, seed: int = 0) -> ExcessCurve:
    """Whether doublets begin together beyond chance more when their intervals are alike."""
    if recording.theta is None:
        raise InputError(
            f"{recording.name}: doublets are counted within theta cycles, and it has no `theta` "
            "column. At a unit's first spike in each cycle, give the cycle's number plus the phase"
        )
    rng = np.random.default_rng(seed)
    order = np.lexsort((recording.time_s, recording.unit, recording.trial))
    unit, trial = recording.unit[order], recording.trial[order]
    time_s, cycle = recording.time_s[order], np.floor(recording.theta[order])
    same_train = (np.diff(unit) == 0) & (np.diff(trial) == 0)
    # Later spikes of a cycle have no theta value or, if every spike has one, the same cycle.
    continues = same_train & (np.isnan(cycle[1:]) | (cycle[1:] == cycle[:-1]))
    opens = np.isfinite(cycle) & ~np.append(False, continues)
    first = np.flatnonzero(opens[:-1] & continues & (np.diff(time_s) <= LONGEST_DOUBLET_S))
    interval_ms = 1000 * (time_s[first + 1] - time_s[first])
    begins_s = _dithered(time_s, rng)[first]
    spikes = _Spikes(trial[first], begins_s, _sources(recording)[unit[first]], interval_ms)
    return _excess(spikes, INTERVAL_EDGES_MS, rng)


def _sources(recording: Recording) -> Ints:
    """Spike sorting loses coincident spikes on one channel, so its units count as one source."""
    alone = -1 - np.arange(recording.units)
    return np.where(recording.unit_channel == NO_CHANNEL, alone, recording.unit_channel)


def _dithered(time_s: Floats, rng: np.random.Generator) -> Floats:
    """Spread rounded times over their step. On a grid, more lags would count than off it."""
    steps = np.diff(np.unique(time_s.round(7)))
    step_s = float(steps.min()) if steps.size else 0.0
    if step_s > COINCIDENT_MS / 1000:
        step_s = 0.0  # too few spikes to show a grid
    return time_s + rng.uniform(0, step_s, time_s.size)


def _windows(trial: Ints, time_s: Floats) -> Ints:
    window = np.floor(time_s / (SLOT_S * SLOTS_A_WINDOW)).astype(np.int64)
    window -= window.min(initial=0)
    return trial * (window.max(initial=0) + 1) + window


def _excess(spikes: _Spikes, edges: tuple[float, ...], rng: np.random.Generator) -> ExcessCurve:
    """The interval resamples trials or, if there are few, their windows."""
    many_trials = np.unique(spikes.trial).size >= FEWEST_BLOCKS
    blocks = spikes.trial if many_trials else _windows(spikes.trial, spikes.time_s)
    names, block = np.unique(blocks, return_inverse=True)
    seen = _count(spikes, spikes.time_s, edges, block, names.size)
    repeats = int(np.clip(SURROGATE_SPIKES // max(block.size, 1), *SURROGATES))
    slot_s, expected = SLOT_S * np.floor(spikes.time_s / SLOT_S), np.zeros(seen.shape)
    for _ in range(repeats):
        drawn_s = slot_s + rng.uniform(0, SLOT_S, slot_s.size)
        expected += _count(spikes, drawn_s, edges, block, names.size) / repeats
    draws = rng.integers(max(names.size, 1), size=(RESAMPLES, names.size))
    weights = np.array([np.bincount(row, minlength=names.size) for row in draws], float)
    resampled = weights @ seen, weights @ expected
    totals = seen.sum(axis=0), expected.sum(axis=0)
    bins = [_bin(n, span, totals, resampled) for n, span in enumerate(pairwise(edges))]
    if min(totals[1][0], totals[1][1:].sum()) < FEWEST_EXPECTED:
        return ExcessCurve(bins, finding_of(None, None))
    return ExcessCurve(bins, finding_of(float(_effect(*totals)), _effect(*resampled)))


def _effect(seen: Floats, expected: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        unlike = seen[..., 1:].sum(axis=-1) / expected[..., 1:].sum(axis=-1)
        return seen[..., 0] / expected[..., 0] - unlike


def _bin(
    number: int,
    span: tuple[float, float],
    totals: tuple[Floats, Floats],
    resampled: tuple[Floats, Floats],
) -> ExcessBin:
    seen, expected = int(totals[0][number]), float(totals[1][number])
    high = span[1] if np.isfinite(span[1]) else None
    if expected < FEWEST_EXPECTED:
        return ExcessBin(span[0], high, seen, expected, None, None)
    with np.errstate(divide="ignore", invalid="ignore"):
        excesses = resampled[0][:, number] / resampled[1][:, number] - 1
    found = finding_of(seen / expected - 1, excesses)
    return ExcessBin(span[0], high, seen, expected, found.effect, found.interval)


def _count(
    spikes: _Spikes, time_s: Floats, edges: tuple[float, ...], block: Ints, blocks: int
) -> Floats:
    """Coincidences, as blocks by bins."""
    bins = len(edges) - 1
    counts = np.zeros(blocks * bins)
    if not time_s.size:
        return counts.reshape(blocks, bins)
    line_s = spikes.trial * (np.ptp(time_s) + 1) + time_s  # the trials, laid end to end
    order = np.argsort(line_s)
    line_s, source, value = line_s[order], spikes.source[order], spikes.value[order]
    earlier, apart = np.arange(line_s.size), 1
    while earlier.size:  # pair each spike with the next, the next but one... while they are near
        earlier = earlier[earlier + apart < line_s.size]
        earlier = earlier[line_s[earlier + apart] - line_s[earlier] <= COINCIDENT_MS / 1000]
        one = earlier[source[earlier] != source[earlier + apart]]
        kind = np.searchsorted(edges, abs(value[one] - value[one + apart]).round(6), "right") - 1
        counts += np.bincount(block[order[one]] * bins + kind, minlength=counts.size)
        apart += 1
    return counts.reshape(blocks, bins)
