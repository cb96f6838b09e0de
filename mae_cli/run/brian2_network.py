"""A replay's whole circuit as live Brian2 objects, written from the equations in docs/model.md."""

import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mae_cli._util.arrays import Floats32, Ints, distinct, groups_of
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.config.uses import READING_SECTIONS
from mae_cli.model import source
from mae_cli.model.budget import admit
from mae_cli.model.cells.membrane import rate_curve
from mae_cli.model.cells.parts import Part
from mae_cli.model.cells.synapses import Synapse
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.controls import Control
from mae_cli.model.network import Network, Playback
from mae_cli.model.play import ColumnPlay, trial_trajectory, wired_segments
from mae_cli.model.spikes import Spikes

Changes = Mapping[str, Mapping[str, Any]]  # by group: arguments of its constructor
GROUPS = {
    "s_cells": components.NEURON,
    "gamma_cells": components.GAMMA_CELL,
    "synapses": components.SYNAPSE,
}
DERIVATIVE = re.compile(r"\bd(\w+)\s*/\s*dt\s*=")
DECLARED = re.compile(r"^\s*(\w+)\s*:", re.MULTILINE)
BYTES_A_STEP = 48  # of each column's rhythm, with Brian2's copies
S_INPUTS = """
    drive = rest + bias + gain * peak_current * rate + common + feedback + noise : volt
    rate : 1 (linked)
    inhibition : 1 (linked)
    common : volt (linked)
    feedback : volt
    noise = noise_size * sqrt(2 * tau / dt - 1) * randn() : volt (constant over dt)
    peak_current : 1 (constant)
    tau : second (constant)
    threshold : volt (constant)
    cell : integer (constant)
    column : integer (constant)
    unit : integer (constant)
"""
GAMMA_INPUTS = """
    ampa = weight * (slow - fast) : 1
    dampa_mean/dt = (ampa - ampa_mean) / tau_inhibition : 1
    feedforward = inhibition * ampa_mean * reversal : volt
    slow : 1
    fast : 1
    weight : 1 (constant)
    leak : 1 (constant)
    rest : volt (constant)
    adaptation : 1 / volt (constant)
"""


def to_brian2(network: Network, trial: int, changes: Changes) -> Any:
    brian2 = import_extra("brian2", "brian2")
    if unknown := changes.keys() - set(GROUPS):
        raise InputError(f"equations: '{unknown.pop()}' should be one of {', '.join(GROUPS)}")
    if edited := source.edits():
        log.warning(f"Brian2 gets the released equations, without your edit of {', '.join(edited)}")
    result = _built(brian2, network, trial, changes)
    result.replay_digest = _digest(network, trial)
    return result


def _digest(network: Network, trial: int) -> tuple[int, int]:
    """What `from_brian2` knows a replay by: its config and wiring, and its trial."""
    unread = network.config.model_dump_json(exclude={*READING_SECTIONS, "record"})
    return zlib.crc32(network.wiring.s_cell.tobytes(), zlib.crc32(unread.encode())), trial


@contextmanager
def _explained(group: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Brian2 raises many kinds, with no common base
        cause = " ".join(str(error.__cause__ or error).split())[:400]
        raise InputError(f"equations: Brian2 cannot use those of '{group}': {cause}") from error


def _built(b: Any, network: Network, trial: int, changes: Changes) -> Any:
    config = network.config
    whole = trial_trajectory(network, trial)
    admit(BYTES_A_STEP * whole.steps * config.s_cells.columns, "Take a shorter sequence")
    segments, indices = wired_segments(network, whole), range(config.s_cells.columns)
    plays = [[ColumnPlay(network, own, trial, n, Workers()) for own in segments] for n in indices]
    columns = [of_column[0] for of_column in plays]
    _check(columns[0])
    build = _Builder(b, config, changes)
    p_cells, rhythm = build.p_cells(whole), build.rhythm(plays, whole.steps)
    with _explained("s_cells"):
        s_cells = build.s_cells(columns, p_cells, rhythm)
    with _explained("gamma_cells"):
        gamma_cells = build.gamma_cells(columns)
    sources, targets = _synapses(columns)
    with _explained("synapses"):
        synapses = build.synapses(s_cells, gamma_cells, sources, targets)
    for group in (s_cells, gamma_cells, synapses):
        if group.name in changes:
            # Brian2 would do this only when it runs. A name that it lacks may still be given then.
            with _explained(group.name), suppress(KeyError):
                group.equations.check_units(group, run_namespace={})
    result = b.Network(p_cells, rhythm, s_cells, gamma_cells, synapses)
    result.add(b.SpikeMonitor(s_cells, name="s_spikes"))
    result.add(b.SpikeMonitor(gamma_cells, name="gamma_spikes"))
    if columns[0].feedback:
        result.add(build.coupling(columns[0], s_cells, sources, targets))
    result.duration, result.lead_in = whole.steps * build.dt, whole.lead_in * build.dt
    return result


def from_brian2(playback: Playback, trial: int, finished: Any) -> Playback:
    """A playback of one trial, with the spikes of a network that has run."""
    config, record = playback.network.config, playback.trials[trial]
    try:
        gamma, s, cells = (finished[name] for name in ("gamma_spikes", "s_spikes", "s_cells"))
        digest, made_for = finished.replay_digest
    except (KeyError, TypeError, AttributeError):
        raise InputError("network should be one that mae.to_brian2 made") from None
    if digest != _digest(playback.network, trial)[0]:
        raise InputError(
            "network was made from another run, cue or playback; give the run that to_brian2 had"
        )
    if made_for != trial:
        raise InputError(f"network was made from trial {made_for}; give trial={made_for}")
    if 1000 * finished.t_ < record.duration_ms - config.dt_ms / 2:
        done = f"has run for {finished.t_:.3g} s only" if finished.t_ else "has not run"
        raise InputError(f"network {done}; call network.run(network.duration - network.t) first")
    times_ms = 1000 * np.asarray(gamma.t_, float)
    asked = trial_trajectory(playback.network, trial).within_cuts(times_ms / config.dt_ms)
    asked &= times_ms < record.duration_ms
    s_ids = np.asarray(s.i, np.int64)
    kept = np.asarray(cells.column)[s_ids] == 0
    gamma_spikes = Spikes(times_ms[asked], np.asarray(gamma.i, np.int64)[asked])
    s_ms, s_cells = 1000 * np.asarray(s.t_, float), np.asarray(cells.cell, np.int64)[s_ids]
    theirs = replace(record, gamma=gamma_spikes, s=Spikes(s_ms[kept], s_cells[kept]))
    one = config.model_copy(update={"playback": config.playback.model_copy(update={"trials": 1})})
    return Playback(replace(playback.network, config=one, curve=rate_curve(config)), (theirs,))


def _check(column: ColumnPlay) -> None:
    if not column.network.wiring.s_cell.size:
        raise InputError("this network has no synapses, so there is nothing to take to Brian2")
    config = column.config
    moves = config.playback.control and type(column.controls[0]).spikes is not Control.spikes
    if moves or config.damage.release:
        name = config.playback.control if moves else "damage.release"
        raise InputError(
            f"{name} changes spikes after they are fired, which Brian2 cannot; play without it"
        )
    if type(components.SYNAPSE.make(config)).conductance is not Synapse.conductance:
        raise InputError(
            f"the synapse '{config.synapses.model}' has a conductance of its own shape, and the "
            "network for Brian2 has only the paper's"
        )


def _wired(column: ColumnPlay) -> Ints:
    return distinct(column.synapses[1])


def _synapses(columns: list[ColumnPlay]) -> tuple[Ints, Ints]:
    """Each synapse's S cell and γ cell, as their groups number them."""
    sources, sizes, earlier = [], [], 0
    for column in columns:
        (starts, cells), wired = column.synapses, _wired(column)
        sources.append(earlier + np.searchsorted(wired, cells))
        sizes.append(np.diff(starts))
        earlier += wired.size
    return np.concatenate(sources), groups_of(np.concatenate(sizes))


def _start_values(part: Part, family: str, changes: Mapping[str, Any]) -> dict[str, float]:
    """The part's starting state, by the names that the model in use has for it."""
    start, given = part.start(), {"model": "", **part.brian2, **changes}
    in_use = DERIVATIVE.findall(given["model"]) + DECLARED.findall(given["model"])
    if "state" in given:
        names = given["state"].replace(",", " ").split()
        if len(names) != len(start) or not set(names) <= set(in_use):
            raise InputError(
                f"equations: `state` should name {len(start)} of the model's variables "
                f"({', '.join(in_use)}), in the order of the {family}'s own"
            )
        return dict(zip(names, start, strict=True))
    # The voltage comes first in a cell's state, wherever its equation stands.
    names = DERIVATIVE.findall(part.brian2.get("model", given["model"]))
    names.sort(key=lambda name: name != "v")
    if len(set(start[1:] if "v" in names else start)) > 1:
        log.warning(
            f"the {family}'s state is taken to be {', '.join(names)}, in that order. Give `state` "
            "beside its Brian2 `model` to name the order"
        )
    return {name: value for name, value in zip(names, start, strict=False) if name in in_use}


class _Builder:
    def __init__(self, brian2: Any, config: ModelConfig, changes: Changes) -> None:
        self.b, self.config, self.changes = brian2, config, changes
        self.ms, self.mv = brian2.ms, brian2.mV
        self.dt = config.dt_ms * self.ms

    def arguments(self, name: str, **options: Any) -> dict[str, Any]:
        """Those of a group's constructor: ours, then its part's own, and then the caller's."""
        slot, changes = GROUPS[name], dict(self.changes.get(name, {}))
        part, needed = slot.make(self.config), "on_pre" if name == "synapses" else "model"
        options["namespace"] |= part.model_dump() | changes.pop("namespace", {})
        arguments = {"dt": self.dt, "name": name, **options, **part.brian2, **changes}
        if needed not in arguments:
            raise InputError(
                f"the {slot.family} '{slot.name(self.config)}' has no equations for Brian2; give "
                f"them in its `brian2` attribute, or as equations={{'{name}': {{'{needed}': ...}}}}"
            )
        arguments.pop("state", None)
        return arguments

    def group(self, name: str, size: int, inputs: str, **options: Any) -> Any:
        arguments = self.arguments(name, method="euler", **options)
        model = self.b.Equations(arguments.pop("model")) + self.b.Equations(inputs)
        return self.b.NeuronGroup(size, model, **arguments)

    def started(self, group: Any) -> Any:
        """The built-in synapse and γ cell have other variables here, which start at 0."""
        slot = GROUPS[group.name]
        is_built_in = components.is_built_in(slot.family, str(slot.name(self.config)))
        if slot == components.NEURON or not is_built_in:
            changes = self.changes.get(group.name, {})
            for name, value in _start_values(slot.make(self.config), slot.family, changes).items():
                is_voltage = group.variables[name].dim == self.mv.dim
                setattr(group, name, value * self.mv if is_voltage else value)
        return group

    def table(self, values: Floats32 | Ints, steps_a_row: int) -> Any:
        return self.b.TimedArray(np.ascontiguousarray(values, float), dt=steps_a_row * self.dt)

    def refractory(self, ms: float) -> Any:
        """Brian2 counts the spike's own step as part of the period."""
        return (self.config.steps(ms) + 1) * self.dt

    def p_cells(self, whole: Trajectory) -> Any:
        """The group of P cells.

        All rings of a chain share one table of rates. It gets a silent row at each end.
        """
        lead = whole.lead if whole.lead.size else np.zeros(1, np.int64)
        tables: dict[str, Any] = {"rates": np.pad(whole.rates, ((1, 1), (0, 0))), "lead": lead}
        model = "rate : 1\norigin : second (constant)\nplace : integer (constant)"
        timed = {name: self.table(values, whole.hold) for name, values in tables.items()}
        size = whole.dial.units
        group = self.b.NeuronGroup(size, model, namespace=timed, dt=self.dt, name="p_cells")
        every = whole.hold if whole.lead.size else 1
        group.namespace["step"] = self.dt
        ring, group.place = np.divmod(np.arange(whole.dial.units), whole.rates.shape[1])
        group.origin = (whole.origins[ring] - whole.hold) * self.dt
        group.run_regularly(
            "rate = rates(t + lead(t) * step - origin, place)", dt=every * self.dt, name="p_rates"
        )
        return group

    def rhythm(self, plays: list[list[ColumnPlay]], whole_steps: int) -> Any:
        inhibition, current = np.zeros((2, whole_steps, len(plays)), np.float32)
        for played in (played for of_column in plays for played in of_column):
            segment = played.trajectory
            steps = slice(segment.first, segment.first + segment.steps)
            inhibition[steps, played.index] = played.common.leak - 1
            current[steps, played.index] = played.common.current
        model = "inhibition : 1\ncommon : volt"
        timed = {"conductance": self.table(inhibition, 1), "current": self.table(current, 1)}
        group = self.b.NeuronGroup(len(plays), model, namespace=timed, dt=self.dt, name="rhythm")
        group.run_regularly(
            "inhibition = conductance(t, i); common = current(t, i) * mV", name="pulses"
        )
        return group

    def s_cells(self, columns: list[ColumnPlay], p_cells: Any, rhythm: Any) -> Any:
        s = self.config.s_cells
        wired = [(played.column, _wired(played)) for played in columns]
        cell = np.concatenate([ids for _, ids in wired])
        constants = {
            "rest": s.rest_mv,
            "bias": s.bias_mv,
            "gain": s.drive_mv,
            "noise_size": s.noise_mv,
        }
        namespace = {name: mv * self.mv for name, mv in constants.items()}
        held = self.refractory(s.refractory_ms)
        group = self.group("s_cells", cell.size, S_INPUTS, refractory=held, namespace=namespace)
        column = groups_of([ids.size for _, ids in wired])
        unit = np.concatenate([layer.units(ids) for layer, ids in wired])
        group.cell, group.column, group.unit = cell, column, unit
        group.peak_current = np.concatenate([layer.peak_currents(ids) for layer, ids in wired])
        tau, threshold = np.concatenate([layer.factors(ids) for layer, ids in wired], axis=1)
        group.tau, group.threshold = tau * s.tau_ms * self.ms, threshold * s.threshold_mv * self.mv
        group.rate = self.b.linked_var(p_cells, "rate", index="unit")
        for name in ("inhibition", "common"):
            setattr(group, name, self.b.linked_var(rhythm, name, index="column"))
        return self.started(group)

    def gamma_cells(self, columns: list[ColumnPlay]) -> Any:
        cell, synapse, ms, mv = self.config.gamma_cells, self.config.synapses, self.ms, self.mv
        adapts = np.concatenate([column.nodes.adapts for column in columns])
        namespace = {
            "tau": cell.tau_ms * ms,
            "threshold": cell.threshold_mv * mv,
            "reversal": synapse.reversal_mv * mv,
            "adaptation_threshold": cell.adaptation_threshold_mv * mv,
            "tau_adapt": cell.tau_adapt_ms * ms,
            "inhibition": synapse.inhibition,
            "tau_inhibition": synapse.inhibition_ms * ms,
            "tau_on": synapse.tau_on_ms * ms,
            "tau_off": synapse.tau_off_ms * ms,
        }
        refractory = self.refractory(cell.refractory_ms)
        group = self.group(
            "gamma_cells", adapts.size, GAMMA_INPUTS, refractory=refractory, namespace=namespace
        )
        scale = np.concatenate([column.nodes.scale for column in columns])
        group.weight = float(synapse.weight) * scale
        group.leak = np.where(adapts, cell.adapting_leak, 1)
        group.rest = adapts * cell.adapting_rest_mv * mv
        group.adaptation = adapts * cell.adaptation_per_mv / mv
        # Euler's method would shorten so brief a conductance, so it decays exactly.
        decay = "slow *= exp(-dt / tau_off); fast *= exp(-dt / tau_off - dt / tau_on)"
        group.run_regularly(decay, name="ampa_decay")
        return self.started(group)

    def synapses(self, s_cells: Any, gamma_cells: Any, sources: Ints, targets: Ints) -> Any:
        synapse = self.config.synapses
        namespace = {"recovery": synapse.recovery_ms * self.ms, "depression": synapse.depression}
        arguments = self.arguments("synapses", namespace=namespace)
        group = self.b.Synapses(s_cells, gamma_cells, **arguments)
        group.connect(i=sources, j=targets)
        return self.started(group)

    def coupling(self, column: ColumnPlay, s_cells: Any, sources: Ints, targets: Ints) -> list[Any]:
        """The S cells that share a γ cell all feel one pair of currents."""
        feedback = column.feedback
        assert feedback is not None
        namespace = {
            "strength": feedback.strength_mv_ms * self.mv * self.ms,
            "tau_fast": feedback.excitation_ms * self.ms,
            "tau_slow": feedback.inhibition_ms * self.ms,
        }
        shared = {"namespace": namespace, "dt": self.dt}
        model = "dup/dt = -up / tau_fast : volt\nddown/dt = -down / tau_slow : volt"
        size = int(targets.max()) + 1
        currents = self.b.NeuronGroup(size, model, method="euler", name="coupling", **shared)
        on_pre = "up_post += strength / tau_fast; down_post += strength / tau_slow"
        there = self.b.Synapses(s_cells, currents, on_pre=on_pre, name="to_coupling", **shared)
        summed = "feedback_post = up_pre - down_pre : volt (summed)"
        back = self.b.Synapses(currents, s_cells, summed, name="from_coupling", **shared)
        there.connect(i=sources, j=targets)
        back.connect(i=targets, j=sources)
        return [currents, there, back]
