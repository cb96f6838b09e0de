"""The plain engine: it steps `model/equations.py` through time. `Engine` says what each part does.

Its noise is the fast engine's, number for number, so the two give nearly the same spikes.
"""

from collections.abc import Iterator
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from mae_cli._util.arrays import Flags, Floats, Floats32, Ints, gathered
from mae_cli._util.workers import Workers
from mae_cli.config import slots
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations
from mae_cli.model.engine.arguments import (
    MULTIPLIER,
    Cells,
    Groups,
    Inputs,
    Membrane,
    Nodes,
    Pairing,
    RingPass,
    adapted_rest_mv,
)
from mae_cli.model.spikes import Trains

BLOCK = 200  # steps whose inputs are worked out at once
NEGLIGIBLE = 1e-7  # of a synapse's peak conductance


def fire(
    config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
    workers: Workers, probe: Floats32,
) -> Trains:  # fmt: skip
    layer, spikes = _Layer(config, cells), []
    for awake, steps in _blocks(windows):
        drives = layer.drives(inputs, awake, steps, windows[awake, 2])
        voltages, fired = layer.advance(inputs, awake, steps, drives)
        spikes.append(_spikes_of(fired, cells.ids[awake], steps))
        if probe.size:
            rows = np.minimum(steps // inputs.hold, len(probe) - 1)
            probe[rows[:, None], awake] = voltages
    return _trains(cells.ids, spikes)


def fire_coupled(
    config: ModelConfig, cells: Cells, inputs: Inputs, windows: Ints,
    groups: Groups, probe: Floats32, probed: Ints,
) -> Trains:  # fmt: skip
    layer, spikes = _Layer(config, cells), []
    member = np.zeros((groups.groups.max() + 1, cells.ids.size))  # groups by cells
    member[groups.groups, np.repeat(np.arange(cells.ids.size), np.diff(groups.starts))] = 1
    taus = np.array([[groups.excitation_ms], [groups.inhibition_ms]])
    feedback = np.zeros((2, len(member)))  # each group's excitation and inhibition
    for awake, steps in _blocks(windows):
        drives, members = layer.drives(inputs, awake, steps, windows[awake, 2]), member[:, awake]
        for step, drive in zip(steps[:, None], drives, strict=True):
            drive += (feedback[0] - feedback[1]) @ members
            _, fired = layer.advance(inputs, awake, step, drive[None])
            heard = members @ fired[0]
            feedback = equations.coupling(
                feedback, heard, groups.strength_mv_ms, taus, config.dt_ms
            )
            spikes.append(_spikes_of(fired, cells.ids[awake], step))
            if probe.size:
                shown = np.isin(probed, awake)
                probe[step, shown] = layer.u[probed[shown]]
    return _trains(cells.ids, spikes)


def _blocks(windows: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Short runs of steps in which no cell wakes or falls asleep, with the cells that are awake."""
    for first, end in pairwise(np.unique(windows[:, :2])):
        awake = np.flatnonzero((windows[:, 0] <= first) & (first < windows[:, 1]))
        for start in range(first, end, BLOCK) if awake.size else ():
            yield awake, np.arange(start, min(start + BLOCK, end))


class _Layer:
    """The changing state of a layer of S cells."""

    def __init__(self, config: ModelConfig, cells: Cells) -> None:
        self.config, self.cells = config, cells
        self.step = slots.NEURON.make(config).code().step
        self.u, self.random = cells.v.astype(float), cells.random.copy()
        self.free = np.zeros(cells.ids.size, int)  # the first step after the refractory period

    def drives(self, inputs: Inputs, awake: Ints, steps: Ints, origins: Ints) -> Floats:
        """Rest, input, the rhythm's current and noise, summed, as steps by cells."""
        cells, s, read = self.cells, self.config.s_cells, steps
        if inputs.lead.size:
            read = steps - steps % inputs.hold + inputs.lead[steps // inputs.hold]
        rows = (read[:, None] - origins) // inputs.hold
        inside = (rows >= 0) & (rows < len(inputs.rates))
        rates = inside * inputs.rates[inside * rows, cells.unit[awake]]
        shared = s.rest_mv + s.bias_mv + inputs.current[steps, None].astype(float)
        return shared + cells.gain[awake] * rates + self._noise(awake, steps.size)

    def _noise(self, awake: Ints, steps: int) -> Floats:
        cells, draws = self.cells, np.empty((steps, awake.size), np.uint32)
        random, increment = self.random[awake], cells.increment[awake]
        for step in range(steps):
            random = draws[step] = random * MULTIPLIER + increment
        self.random[awake] = random
        return draws.view(np.int32) * (cells.noise[awake] / cells.k[awake])

    def advance(
        self, inputs: Inputs, awake: Ints, steps: Ints, drives: Floats
    ) -> tuple[Floats, Flags]:
        """Take some steps. Return the voltages and which cells fired, as steps by cells."""
        dt, s = self.config.dt_ms, self.config.s_cells
        k, threshold = self.cells.k[awake].astype(float), self.cells.threshold[awake].astype(float)
        membrane, sigma_theta = Membrane(dt / k, threshold, s.rest_mv), inputs.leak[steps] - 1.0
        neuron, refractory = SimpleNamespace(membrane=membrane), self.config.steps(s.refractory_ms)
        u, free = self.u[awake], self.free[awake]
        voltages, fired = np.empty(drives.shape), np.empty(drives.shape, bool)
        for row, (step, sigma) in enumerate(zip(steps.tolist(), sigma_theta.tolist(), strict=True)):
            (moved,), spiked = self.step(neuron, (u,), drives[row], sigma, dt)
            ready = free <= step
            u = voltages[row] = np.where(ready, moved, u)
            spiked = fired[row] = spiked & ready
            free[spiked] = step + 1 + refractory
        self.u[awake], self.free[awake] = u, free
        return voltages, fired


def _spikes_of(fired: Flags, ids: Ints, steps: Ints) -> Ints:
    rows, columns = np.nonzero(fired)
    return np.array([ids[columns], steps[rows]])


def _trains(ids: Ints, spikes: list[Ints]) -> Trains:
    """The trains are in the order of `ids`, which need not be sorted."""
    order = np.argsort(ids)
    trains = Trains.from_spikes(ids[order], *np.hstack([np.empty((2, 0), int), *spikes]))
    return Trains(ids, *gathered(trains.starts, trains.steps, np.argsort(order)))


def perform(
    config: ModelConfig, nodes: Nodes, s: Trains, steps: int, workers: Workers, probe: Floats32
) -> Trains:
    cell, synapses, dt = config.gamma_cells, config.synapses, config.dt_ms
    reversal, sigma_bar = synapses.reversal_mv, np.zeros(nodes.adapts.size)
    leak = np.where(nodes.adapts, cell.adapting_leak, 1.0)
    drive = nodes.injected_mv + nodes.adapts * leak * cell.adapting_rest_mv
    sigma_0, ids = np.where(nodes.adapts, cell.adaptation_per_mv, 0.0), np.arange(leak.size)
    u = np.where(nodes.adapts, adapted_rest_mv(cell), 0.0)
    if nodes.injected_mv:
        u[:] = nodes.held_mv
    u_bar, free, spikes = u, np.zeros(ids.size, int), []
    for step, sigma_synaptic in enumerate(_conductances(config, nodes, s, steps)):
        shunt = leak + equations.adaptation(u_bar, cell.adaptation_threshold_mv, sigma_0)
        u_bar = equations.mean_voltage(u_bar, u, cell.tau_adapt_ms, dt)
        inhibited = drive - synapses.inhibition * sigma_bar * reversal
        sigma_bar = equations.feedforward(sigma_bar, sigma_synaptic, synapses.inhibition_ms, dt)
        moved, spiked = equations.gamma_cell(
            u, inhibited, sigma_synaptic, shunt, reversal, cell.tau_ms, cell.threshold_mv, dt
        )
        ready = free <= step
        u, fired = np.where(ready, moved, u), ids[spiked & ready]
        if fired.size:
            free[fired] = step + 1 + config.steps(cell.refractory_ms)
            spikes.append(np.array([fired, np.full(fired.size, step)]))
        if probe.size:
            probe[step] = u
    return _trains(ids, spikes)


def _conductances(config: ModelConfig, nodes: Nodes, s: Trains, steps: int) -> Iterator[Floats]:
    """Each node's synaptic conductance, step by step: the sum of one pulse for each S spike."""
    synapses = config.synapses
    pulse = equations.synapse(
        np.arange(steps) * config.dt_ms, synapses.tau_on_ms, synapses.tau_off_ms
    )
    lags = np.flatnonzero(abs(pulse) >= NEGLIGIBLE * abs(pulse).max())
    trains = np.searchsorted(s.ids, nodes.cells)
    starts, spikes = gathered(s.starts, np.arange(s.steps.size), trains)
    targets = np.repeat(
        np.arange(nodes.adapts.size), np.diff(starts[nodes.starts - nodes.starts[0]])
    )
    order = np.argsort(s.steps[spikes], kind="stable")
    targets, arrivals = targets[order], s.steps[spikes[order]]
    sizes = float(synapses.weight) * nodes.scale[targets] * _efficacies(config, s)[spikes[order]]
    coming = np.zeros((BLOCK + lags[-1], nodes.adapts.size))
    for first in range(0, steps, BLOCK):
        now = slice(*np.searchsorted(arrivals, [first, first + BLOCK]))
        places = (arrivals[now, None] - first + lags, targets[now, None])
        np.add.at(coming, places, sizes[now, None] * pulse[lags])
        yield from coming[: min(BLOCK, steps - first)]
        coming = np.vstack([coming[BLOCK:], np.zeros_like(coming[:BLOCK])])


def _efficacies(config: ModelConfig, s: Trains) -> Floats:
    """The efficacy that each spike finds. All cells' second spikes go first, then their third."""
    synapses, counts, efficacy = config.synapses, np.diff(s.starts), np.ones(s.steps.size)
    for number in range(1, counts.max(initial=0)):
        spikes = s.starts[:-1][counts > number] + number
        intervals_ms = (s.steps[spikes] - s.steps[spikes - 1]) * config.dt_ms
        efficacy[spikes] = equations.efficacy(
            efficacy[spikes - 1], intervals_ms, synapses.depression, synapses.recovery_ms
        )
    return efficacy


def calcium_falls(config: ModelConfig, gamma: Trains) -> Flags:
    rule, cells = config.learning, np.repeat(np.arange(gamma.ids.size), np.diff(gamma.starts))
    taus = (rule.calcium_tau_ms, rule.calcium_smoothing_ms)
    c = c_smooth = highest = np.zeros(gamma.ids.size)
    fell = np.zeros(gamma.steps.size, bool)
    for step, following in pairwise([*np.unique(gamma.steps).tolist(), 0]):
        spikes = np.flatnonzero(gamma.steps == step)
        has_fallen = (c_smooth < rule.calcium_threshold) & (highest >= rule.calcium_threshold)
        fell[spikes] = has_fallen[cells[spikes]]
        fired = np.bincount(cells[spikes], minlength=c.size) > 0
        highest = np.where(fired, c_smooth, highest)  # since each cell's last spike
        for _ in range(step, following):
            c, c_smooth = equations.calcium(c, c_smooth, fired, *taus, config.dt_ms)
            highest, fired = np.maximum(highest, c_smooth), np.zeros(c.size, bool)
    return fell


def choose_cells(pairing: Pairing, s: list[Trains]) -> tuple[Ints, Ints]:
    reach, chosen = pairing.window.size // 2, []
    for epochs, (first, end) in zip(pairwise(pairing.groups), pairing.candidates, strict=True):
        total_reward = np.zeros(end - first)
        for trains, spans in zip(s, pairing.spans[:, slice(*epochs)], strict=True):
            s_steps = trains.steps[trains.starts[first] : trains.starts[end]]
            owners = np.repeat(np.arange(end - first), np.diff(trains.starts[first : end + 1]))
            for gamma_step in np.concatenate([pairing.steps[slice(*span)] for span in spans]):
                near = abs(s_steps - gamma_step) <= reach
                np.add.at(
                    total_reward, owners[near], pairing.window[s_steps[near] - gamma_step + reach]
                )
        synapses = pairing.synapses * (epochs[1] - epochs[0])
        chosen.append(first + np.sort(equations.most_rewarded(total_reward, synapses)))
    return np.array([cells.size for cells in chosen]), np.concatenate(chosen)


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


def convolved(counts: Ints, response: Floats, every: int) -> Floats:
    return np.convolve(counts, response)[: counts.size : every].astype(float)
