"""The plain engine: it steps `model/equations.py` through time. `Engine` says what each part does.

Its noise is the fast engine's, number for number, so the two give nearly the same spikes.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from mae_cli._util.arrays import Flags, Floats, Floats32, Ints, gathered, groups_of
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations
from mae_cli.model.cells.neurons import Membrane
from mae_cli.model.cells.synapses import FIRST_INTERVAL_MS, pulse_of
from mae_cli.model.engine import arguments
from mae_cli.model.engine.arguments import Cells, Groups, Inputs, Nodes, Pairing, Probe, RingPass
from mae_cli.model.spikes import Trains

BLOCK = 200  # steps whose inputs are worked out at once


def fire(
    config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
    workers: Workers, probe: Probe,
) -> Trains:  # fmt: skip
    layer, spikes = _Layer(config, cells), []
    for awake, steps in _blocks(windows):
        drives = layer.drives(inputs, awake, steps, windows[awake, 2])
        states, fired = layer.advance(inputs, awake, steps, drives)
        spikes.append(_spikes_of(fired, cells.ids[awake], steps))
        if probe.values.size:
            rows = np.minimum(steps // inputs.hold, len(probe.values) - 1)
            probe.values[rows[:, None], awake] = states[:, probe.variable]
    return _trains(cells.ids, spikes)


def fire_coupled(
    config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
    groups: Groups, probe: Probe, probed: Ints,
) -> Trains:  # fmt: skip
    layer, spikes = _Layer(config, cells), []
    member = np.zeros((groups.groups.max() + 1, cells.ids.size))  # groups by cells
    member[groups.groups, groups_of(np.diff(groups.starts))] = 1
    taus = np.array([[groups.excitation_ms], [groups.inhibition_ms]])
    feedback = np.zeros((2, len(member)))  # each group's excitation and inhibition
    for awake, steps in _blocks(windows):
        drives, members = layer.drives(inputs, awake, steps, windows[awake, 2]), member[:, awake]
        for step, drive in zip(steps[:, None], drives, strict=True):
            drive += (feedback[0] - feedback[1]) @ members
            _, fired = layer.advance(inputs, awake, step, drive[None])
            heard, strength = members @ fired[0], groups.strength_mv_ms
            feedback = equations.coupling(feedback, heard, strength, taus, config.dt_ms)
            spikes.append(_spikes_of(fired, cells.ids[awake], step))
            if probe.values.size:
                shown = np.isin(probed, awake)
                probe.values[step, shown] = layer.state[probe.variable, probed[shown]]
    return _trains(cells.ids, spikes)


def _blocks(windows: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Short runs of steps in which no cell wakes or falls asleep, with the cells that are awake."""
    for awake, first, end in arguments.awake_spans(windows):
        for start in range(first, end, BLOCK):
            yield awake, np.arange(start, min(start + BLOCK, end))


class _Layer:
    """The changing state of a layer of S cells."""

    def __init__(self, config: ModelConfig, cells: Cells) -> None:
        self.config, self.cells = config, cells
        self.neuron, self.random = components.NEURON.make(config).code(), cells.random.copy()
        self.state = cells.state.astype(float)
        self.free = np.zeros(cells.ids.size, int)  # the first step after the refractory period

    def drives(self, inputs: Inputs, awake: Ints, steps: Ints, origins: Ints) -> Floats:
        """Rest, input, the rhythm's current and noise, summed, as steps by cells."""
        cells, s, read = self.cells, self.config.s_cells, steps
        if inputs.lead.size:
            read = steps - steps % inputs.hold + inputs.lead[steps // inputs.hold]
        rows = (read[:, None] - origins) // inputs.hold
        inside = (rows >= 0) & (rows < len(inputs.rates))
        rates = np.where(inside, inputs.rates[np.where(inside, rows, 0), cells.unit[awake]], 0)
        shared = s.rest_mv + s.bias_mv + inputs.current[steps, None].astype(float)
        draws, increment = np.empty(rates.shape, np.uint32), cells.increment[awake]
        for row in range(steps.size):
            draws[row] = self.random[awake] = self.random[awake] * arguments.MULTIPLIER + increment
        noise = (cells.noise * cells.tau.astype(float) / self.config.dt_ms)[awake]  # as a drive
        return shared + cells.gain[awake] * rates + noise * draws.view(np.int32)

    def advance(
        self, inputs: Inputs, awake: Ints, steps: Ints, drives: Floats
    ) -> tuple[Floats, Flags]:
        """Take some steps. Return the state after each, and which cells fired in each."""
        dt, s, cells = self.config.dt_ms, self.config.s_cells, self.cells
        membrane = Membrane(cells.tau[awake].astype(float), cells.threshold[awake], s.rest_mv)
        refractory = self.config.steps(s.refractory_ms)
        state, free = self.state[:, awake], self.free[awake]
        states, fired = np.empty((steps.size, *state.shape)), np.empty(drives.shape, bool)
        for row, step in enumerate(steps.tolist()):
            sigma_theta = float(inputs.leak[step]) - 1
            moved = self.neuron.on_cells(membrane, state, drives[row], sigma_theta, dt)
            state, fired[row] = _unless_refractory(state, moved, free, step, refractory)
            states[row] = state
        self.state[:, awake], self.free[awake] = state, free
        return states, fired


def _unless_refractory(
    before: Floats, moved: tuple[Floats, Flags], free: Ints, step: int, refractory: int
) -> tuple[Floats, Flags]:
    """Until its step `free`, a cell keeps its voltage and cannot fire. A spike moves that on."""
    (after, spiked), ready = moved, free <= step
    after[0], fired = np.where(ready, after[0], before[0]), np.logical_and(spiked, ready)
    free[fired] = step + 1 + refractory
    return after, fired


def _spikes_of(fired: Flags, ids: Ints, steps: Ints) -> Ints:
    rows, columns = np.nonzero(fired)
    return np.array([ids[columns], steps[rows]])


def _trains(ids: Ints, spikes: list[Ints]) -> Trains:
    """The trains are in the order of `ids`, which need not be sorted."""
    trains = Trains.from_spikes(np.sort(ids), *np.hstack([np.empty((2, 0), int), *spikes]))
    return Trains(ids, *gathered(trains.starts, trains.steps, np.searchsorted(trains.ids, ids)))


def perform(
    config: ModelConfig, nodes: Nodes, s: Trains, steps: int, workers: Workers, probe: Probe
) -> Trains:
    cell = components.GAMMA_CELL.make(config)
    refractory = config.steps(config.gamma_cells.refractory_ms)
    membrane = cell.membrane._replace(adapts=nodes.adapts, injected_mv=nodes.injected_mv)
    code, state, ids = cell.code(), nodes.state.T, np.arange(nodes.adapts.size)
    free, spikes = np.zeros(ids.size, int), []
    for step, conductance in enumerate(_conductances(config, nodes, s, steps) if ids.size else ()):
        moved = code.on_cells(membrane, state, conductance, config.dt_ms)
        state, fired = _unless_refractory(state, moved, free, step, refractory)
        if fired.any():
            spikes.append(_spikes_of(fired[None], ids, np.array([step])))
        if probe.values.size:
            probe.values[step] = state[probe.variable]
    return _trains(ids, spikes)


def _conductances(config: ModelConfig, nodes: Nodes, s: Trains, steps: int) -> Iterator[Floats]:
    """Each node's synaptic conductance, step by step: the sum of one pulse for each S spike."""
    pulse = pulse_of(components.SYNAPSE.make(config))
    trains = np.searchsorted(s.ids, nodes.cells)
    starts, spikes = gathered(s.starts, np.arange(s.steps.size), trains)
    targets = groups_of(np.diff(starts[nodes.starts - nodes.starts[0]]))
    order = np.argsort(s.steps[spikes], kind="stable")
    targets, arrivals = targets[order], s.steps[spikes[order]]
    weights = float(config.synapses.weight) * nodes.scale[targets]
    sizes, lags = weights * efficacies(config, s)[spikes[order]], np.arange(pulse.size)
    coming = np.zeros((BLOCK + pulse.size, nodes.adapts.size))
    for first in range(0, steps, BLOCK):
        now = slice(*np.searchsorted(arrivals, [first, first + BLOCK]))
        places = (arrivals[now, None] - first + lags, targets[now, None])
        np.add.at(coming, places, sizes[now, None] * pulse)
        yield from coming[: min(BLOCK, steps - first)]
        coming = np.vstack([coming[BLOCK:], np.zeros_like(coming[:BLOCK])])


def efficacies(config: ModelConfig, s: Trains, probe: Probe = arguments.NO_PROBE) -> Floats:
    """The efficacy of each spike. The probe has one column, and a row for each spike."""
    synapse, counts = components.SYNAPSE.make(config).code(), np.diff(s.starts)
    state, efficacy = np.outer(synapse.start, np.ones(counts.size)), np.empty(s.steps.size)
    intervals_ms = np.diff(s.steps, prepend=0) * config.dt_ms
    intervals_ms[s.starts[:-1][counts > 0]] = FIRST_INTERVAL_MS
    for number in range(counts.max(initial=0)):  # all cells' first spikes, then their second
        cells = np.flatnonzero(counts > number)
        spikes = s.starts[cells] + number
        moved = synapse.on_cells(None, state[:, cells], intervals_ms[spikes])
        state[:, cells], efficacy[spikes] = moved
        if probe.values.size:
            probe.values[spikes, 0] = state[probe.variable, cells]
    return efficacy


def calcium_falls(config: ModelConfig, gamma: Trains) -> Flags:
    rule, cells = config.learning, groups_of(np.diff(gamma.starts))
    taus, threshold = (rule.calcium_tau_ms, rule.calcium_smoothing_ms), rule.calcium_threshold
    c = c_smooth = np.zeros(gamma.ids.size)
    fell, has_fallen = np.zeros(gamma.steps.size, bool), np.zeros(c.size, bool)
    for step, following in pairwise([*np.unique(gamma.steps).tolist(), 0]):
        spikes = np.flatnonzero(gamma.steps == step)
        fired = np.bincount(cells[spikes], minlength=c.size) > 0
        fell[spikes], has_fallen = has_fallen[cells[spikes]], has_fallen & ~fired
        for _ in range(step, following):
            was_above = c_smooth >= threshold
            c, c_smooth = equations.calcium(c, c_smooth, fired, *taus, config.dt_ms)
            has_fallen |= was_above & (c_smooth < threshold)
            fired = np.zeros(c.size, bool)
    return fell


def rewards(pairing: Pairing, s: list[Trains]) -> Callable[[int, Floats], None]:
    reach = pairing.window.size // 2

    def add_rewards(first_group: int, rows: Floats) -> None:
        for group, total_reward in enumerate(rows, first_group):
            (first, end), epochs = pairing.candidates[group], pairing.groups[group : group + 2]
            for trains, spans in zip(s, pairing.spans[:, slice(*epochs)], strict=True):
                s_steps = trains.steps[trains.starts[first] : trains.starts[end]]
                owners = groups_of(np.diff(trains.starts[first : end + 1]))
                for gamma_step in np.concatenate([pairing.steps[slice(*span)] for span in spans]):
                    near = abs(s_steps - gamma_step) <= reach
                    earned = pairing.window[s_steps[near] - gamma_step + reach]
                    np.add.at(total_reward, owners[near], earned)

    return add_rewards


def run_ring(run: RingPass, units: int) -> tuple[Floats32, Floats]:
    ring, angles = run.ring, np.linspace(0, 2 * np.pi, run.cue.size, endpoint=False)
    weights = equations.ring_weights(angles, ring.e_to_i, ring.i_to_e, np.radians(ring.offset_deg))
    rates, steady, circle = np.zeros((3, angles.size)), np.ones(angles.size), np.exp(1j * angles)
    e_rates, bump = np.empty((run.biases.size, units), np.float32), np.empty(run.biases.size)
    for row, bias in enumerate(run.biases):
        first = row * run.steps_a_row
        e_rates[row], bump[row] = rates[0, :units], np.angle(rates[0] @ circle)
        if run.wanted.size and first >= run.cue_steps:
            lag = np.angle(np.exp(1j * (run.wanted[row] - bump[row])))
            bias += run.correction * lag
        for step in range(first, first + run.steps_a_row):
            drive = run.cue if step < run.cue_steps else steady
            rates = equations.ring(rates, weights, drive, bias, ring.i_to_i, ring.tau_ms, run.dt_ms)
    return e_rates, bump
