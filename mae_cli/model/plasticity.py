"""Choosing synapses: in epochs, by STDP reward or by design."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.experiment import ModelConfig
from mae_cli.kernels import stdp
from mae_cli.model.clock import Trajectory
from mae_cli.model.gamma_layer import SensoryInput, sensory_current
from mae_cli.model.membrane import Trains
from mae_cli.model.network import Ints
from mae_cli.model.s_layer import Column
from mae_cli.sequences.events import Sequence

DESIGN_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class Epoch:
    """A stretch of one γ cell's activity, for which one set of synapses is made."""

    label: int
    onset: int  # how many of the label's sensory onsets came before the one that it follows
    spikes: tuple[NDArray[np.int32], ...]  # the γ cell's, in each exposure


@dataclass(frozen=True, eq=False)
class Choice:
    """The S cells that an epoch connects."""

    label: int
    onset: int
    cells: Ints


def mexican_hat(config: ModelConfig) -> NDArray[np.float32]:
    """The reward for one pair of spikes, at each step of lag."""
    rule = config.learning
    reach = config.steps(3 * max(rule.centre_ms, rule.surround_ms))
    lag = np.arange(-reach, reach + 1) * config.dt_ms
    surround = rule.surround_weight * np.exp(-((lag / rule.surround_ms) ** 2))
    return np.asarray(np.exp(-((lag / rule.centre_ms) ** 2)) - surround, np.float32)


def find_epochs(config: ModelConfig, exposures: list[Trains], heard: SensoryInput) -> list[Epoch]:
    """Cut each γ cell's spikes where calcium falls and, if asked, at sensory onsets.

    The first exposure sets the cuts; the spikes of a later one join the nearest epoch.
    """
    rule, epochs = config.learning, []
    for label, onsets in enumerate(heard.onsets):
        spikes = exposures[0].of(label)
        if not spikes.size:
            continue
        taus = (rule.calcium_tau_ms / config.dt_ms, rule.calcium_smoothing_ms / config.dt_ms)
        burst = stdp.calcium_bursts(spikes, *taus, rule.calcium_threshold)
        onset = (
            np.maximum(np.searchsorted(onsets, spikes, side="right") - 1, 0) * rule.split_at_onsets
        )
        cuts = np.flatnonzero(np.diff(burst) + np.diff(onset)) + 1
        parts = [part for whole in np.split(spikes, cuts) for part in _shortened(config, whole)]
        firsts = np.cumsum([0, *(part.size for part in parts[:-1])])
        borders = (spikes[firsts[1:] - 1].astype(np.int64) + spikes[firsts[1:]]) // 2
        later = [
            np.split(t, np.searchsorted(t, borders)) for t in (e.of(label) for e in exposures[1:])
        ]
        epochs += [
            Epoch(label, int(onset[first]), trains)
            for first, trains in zip(firsts, zip(parts, *later, strict=True), strict=True)
            if sum(train.size for train in trains) >= rule.min_epoch_spikes
        ]
    return epochs


def _pieces(config: ModelConfig, span_ms: float) -> int:
    longest = config.learning.max_epoch_ms
    return 1 if longest is None else max(1, int(np.ceil(span_ms / longest)))


def _shortened(config: ModelConfig, spikes: NDArray[np.int32]) -> list[NDArray[np.int32]]:
    pieces = _pieces(config, float(spikes[-1] - spikes[0]) * config.dt_ms)
    return np.array_split(spikes, min(pieces, spikes.size)) if pieces > 1 else [spikes]


def candidates(column: Column, trajectory: Trajectory, epoch: Epoch) -> tuple[int, int]:
    """The cells that can be firing in an epoch. The rest earn no reward and are left out."""
    first = min(int(train[0]) for train in epoch.spikes if train.size) - trajectory.lead_in
    last = max(int(train[-1]) for train in epoch.spikes if train.size) - trajectory.lead_in
    return column.near(first * column.config.dt_ms / 1000, last * column.config.dt_ms / 1000)


def rewards(
    window: NDArray[np.float32], epochs: list[Epoch], exposures: list[Trains], part: slice
) -> NDArray[np.float64]:
    """The total STDP reward of the S cells at positions `part` of each exposure's trains."""
    total = np.zeros(part.stop - part.start)
    for epoch in epochs:
        for post, s in zip(epoch.spikes, exposures, strict=True):
            if post.size:
                stdp.add_rewards(post, window, s.starts[part.start : part.stop + 1], s.steps, total)
    return total


def most_rewarded(reward: NDArray[np.float64], count: int) -> Ints:
    """Positions of the `count` largest rewards that are positive; ties go to the earlier cell."""
    least = np.partition(reward, -count)[-count] if reward.size > count else 0.0
    best = np.flatnonzero((reward >= least) & (reward > 0))
    return (
        np.sort(best[np.argsort(-reward[best], kind="stable")[:count]])
        if best.size > count
        else best
    )


def design(
    column: Column, trajectory: Trajectory, events: Sequence, labels: tuple[str, ...]
) -> Iterator[Choice]:
    """For each event, the cells whose currents stay nearest to its own."""
    config, seen = column.config, dict.fromkeys(labels, 0)
    inner = 0.5 + config.learning.design_span * (
        (np.arange(DESIGN_SAMPLES) + 0.5) / DESIGN_SAMPLES - 0.5
    )
    for event in events:
        ids = np.arange(*column.near(event.onset, event.end))
        pieces = _pieces(config, 1000 * event.duration)
        for piece in range(pieces):
            times_s = event.onset + event.duration * (piece + inner) / pieces
            steps = trajectory.lead_in + np.array([config.steps(1000 * t) for t in times_s])
            currents = column.currents(trajectory, ids[:, None], steps)
            error = np.square(currents - sensory_current(config, event.intensity)).sum(axis=1)
            best = np.sort(np.argsort(error, kind="stable")[: config.learning.synapses])
            yield Choice(labels.index(event.label), seen[event.label], ids[best])
        seen[event.label] += config.learning.split_at_onsets
