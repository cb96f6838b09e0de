"""Playback: the clock drives the wired S cells, and they drive the γ cells."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.experiment import ModelConfig
from mae_cli.model.budget import check_playback
from mae_cli.model.clock import Trajectory, dial_for, run_clock
from mae_cli.model.gamma_layer import perform
from mae_cli.model.membrane import NO_PROBE, Trains
from mae_cli.model.network import Network, Playback, Spikes, Trial
from mae_cli.model.rhythm import Rhythm, make_rhythm, no_rhythm
from mae_cli.model.s_layer import Column
from mae_cli.model.workers import Workers
from mae_cli.seeds import Stream


def play(network: Network, workers: Workers) -> Playback:
    config, settings = network.config, network.config.playback
    dial = dial_for(config, network.extent_s)
    check_playback(config, dial, network.wiring.s_cell.size)
    columns, trials = config.s_cells.columns, []
    for number in range(settings.trials):
        trajectory = run_clock(config, dial, trial_speed(config, number), settings.reverse)
        gamma = []
        for index in range(columns):
            spikes, s, rhythm = play_column(network, trajectory, number, index, workers)
            gamma.append(spikes)
            if index == 0:
                recorded = s.only(s.ids[:0]) if config.record.s_cells == "none" else s
                theta_ms = rhythm.theta_ms
            workers.progress((number + (index + 1) / columns) / settings.trials)
        trials.append(trial_of(config, trajectory, Spikes.joined(gamma), recorded, theta_ms))
    return Playback(network, tuple(trials))


def trial_speed(config: ModelConfig, trial: int) -> float:
    settings = config.playback
    draw = _stream(config, trial).child("speed").generator().uniform(-1, 1)
    return settings.speed * (1 + settings.speed_spread * draw)


def play_column(
    network: Network,
    trajectory: Trajectory,
    trial: int,
    index: int,
    workers: Workers,
    probe: NDArray[np.float32] = NO_PROBE,
) -> tuple[Spikes, Trains, Rhythm]:
    """One column's γ spikes, S spikes and rhythm. `probe` gets its γ cells' voltages."""
    config, control = network.config, network.config.playback.control
    column, stream = Column(config, trajectory.dial, index), _stream(config, trial).child(index)
    first_node, starts, sources = network.wiring.column(index)
    if control == "shuffle":
        rng = stream.child("shuffle").generator()
        drawn = [rng.choice(column.size, count, replace=False) for count in np.diff(starts)]
        sources = np.concatenate([sources[:0], *drawn])
    if control == "no-theta":
        rhythm = no_rhythm(trajectory.steps)
    else:
        rhythm = make_rhythm(config, trajectory.steps, stream, config.playback.added_gamma_mv)
    noise = stream.child("s_noise")
    if config.mechanism == "coupling" and control != "no-theta" and sources.size:
        s = column.fire_coupled(starts, sources, trajectory, rhythm, noise)
    else:
        everyone = index == 0 and config.record.s_cells == "all"
        ids = np.arange(column.size) if everyone else np.unique(sources)
        s = column.fire(ids, trajectory, rhythm, noise, workers)
    if control == "jitter":
        s = _jittered(s, config.steps(config.playback.jitter_ms), trajectory.steps, stream)
    gamma = perform(config, starts, sources, s, trajectory.steps, workers, probe)
    return Spikes(gamma.steps.astype(float) * config.dt_ms, gamma.owners() + first_node), s, rhythm


def trial_of(
    config: ModelConfig,
    trajectory: Trajectory,
    gamma: Spikes,
    s: Trains,
    theta_ms: NDArray[np.float64],
) -> Trial:
    dt = config.dt_ms
    lead_in_ms, duration_ms = trajectory.lead_in * dt, trajectory.steps * dt
    speeds = float(trajectory.asked_speed), float(trajectory.speed)
    return Trial(gamma, s.spikes(dt), theta_ms, lead_in_ms, duration_ms, *speeds)


def _stream(config: ModelConfig, trial: int) -> Stream:
    seed = config.seed if config.playback.seed is None else config.playback.seed
    return Stream(seed).child("playback", trial)


def _jittered(s: Trains, reach: int, steps: int, stream: Stream) -> Trains:
    """Each spike moved by its own uniform draw, whichever other cells are being recorded."""
    cell = s.owners() << 32
    moves = stream.child("jitter").uniform(cell + s.steps, -reach, reach)
    moved = np.clip(s.steps + np.rint(moves).astype(np.int64), 0, steps - 1)
    return replace(s, steps=(np.sort(cell + moved) - cell).astype(np.int32))
