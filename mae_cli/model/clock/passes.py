"""A pass of whichever clock a config names.

Long silences are not simulated, so that a run costs what its notes do.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats, runs_of
from mae_cli._util.messages import InputError, rounded_down
from mae_cli._util.seeds import Stream
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.clock.base import Clock, Dial, Trajectory, row_steps
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.network import Network

SETTLE_MS = 100.0  # membranes forget their first voltage before any field begins
DRIFT_SIGMAS = 3
EPSILON_S = 1e-6
LONG_SILENCE_S = 20.0


def clock_of(config: ModelConfig) -> Clock:
    return components.CLOCK.make(config)


def dial_for(config: ModelConfig, extent_s: float, recorded: RecordedRates | None = None) -> Dial:
    room_s = config.clock.length_s or extent_s
    if extent_s > room_s + EPSILON_S:
        raise InputError(
            f"the sequence lasts {extent_s:.4g} s, but the clock has room for {room_s:.4g} s. Take "
            f"an excerpt with --duration {rounded_down(room_s, 3):.8g}, or make a network with a "
            "longer clock.length_s"
        )
    return replace(clock_of(config).dial(room_s), recorded=recorded)


def dial_of(network: Network) -> Dial:
    return dial_for(network.config, network.extent_s, network.recorded)


def course_for(config: ModelConfig, dial: Dial, path: ClockPath) -> Trajectory:
    """A pass with no rates yet, and no drift. One that cannot be run is refused."""
    lead_in = config.steps(1000 * dial.lead_in_s / abs(path.run_up) + SETTLE_MS)
    lead_out = config.steps(SETTLE_MS)
    if path.run_out and not path.cut[1]:
        lead_out = config.steps(1000 * dial.lead_in_s / abs(path.run_out) + SETTLE_MS)
        lead_out += config.steps(1000 * drift_room_s(config, path.duration_s) / abs(path.run_out))
    steps = lead_in + config.steps(1000 * path.duration_s) + lead_out
    seconds = steps * config.dt_ms / 1000
    if seconds > limits.SIMULATED_SECONDS or steps > limits.SIMULATED_STEPS:
        raise InputError(
            f"this would simulate {seconds:,.0f} s in {steps:,} steps; the limits are "
            f"{limits.SIMULATED_SECONDS:,} s and {limits.SIMULATED_STEPS:,} steps. "
            "Take an excerpt with --duration, or raise the speed or dt_ms"
        )
    clock_of(config).check_speed(dial, float(abs(path.speeds).max()))
    return Trajectory(dial, path, config.dt_ms, row_steps(config), lead_in, steps)


def drift_room_s(config: ModelConfig, duration_s: Any) -> Any:
    """How far the clock may wander in a time, or in each of several."""
    return DRIFT_SIGMAS * config.clock.drift * duration_s**0.5


def run_clock(
    config: ModelConfig, dial: Dial, speed: float = 1.0, reverse: bool = False
) -> Trajectory:
    """A steady pass through the whole dial."""
    path = ClockPath.steady(dial.extent_s, -speed if reverse else speed)
    return clock_of(config).run(course_for(config, dial, path))


def trial_pass(
    config: ModelConfig, dial: Dial, path: ClockPath, stream: Stream, learning: bool = False
) -> Trajectory:
    """Run the clock along a path, with the drift and the noise of one trial."""
    course = course_for(config, dial, path)
    if config.clock.drift:
        until_s = float(course.seconds(course.steps))
        path = path.drifting(config.clock.drift, until_s, stream.child("drift"))
    course = replace(course, path=path, fresh=stream.child("clock"), learning=learning)
    return with_noise(config, clock_of(config).run(course), stream)


def learning_passes(config: ModelConfig, dial: Dial, extent_s: float) -> list[Trajectory]:
    """The clock's pass in each exposure."""
    root = Stream(config.seed).of_cue(config.cue)
    streams = (root.child("learning", n) for n in range(config.learning.trials))
    path = ClockPath.steady(extent_s)
    return [trial_pass(config, dial, path, stream, learning=True) for stream in streams]


def with_noise(config: ModelConfig, trajectory: Trajectory, stream: Stream) -> Trajectory:
    """Multiply each rate by 1 plus its own Ornstein-Uhlenbeck noise. No rate goes below 0."""
    settings = config.clock
    if settings.noise == 0:
        return trajectory
    # The mean of n cells' Gaussian noise is Gaussian too, with 1 / n of the variance.
    deviation = settings.noise / np.sqrt(settings.pooled_cells)
    kept = np.exp(-trajectory.hold * config.dt_ms / settings.noise_tau_ms)
    rng = stream.child("clock_noise").generator()
    noise = rng.standard_normal(trajectory.rates.shape, np.float32)
    noise[1:] *= np.sqrt(1 - kept**2)
    for row in range(1, len(noise)):
        noise[row] += kept * noise[row - 1]
    factor = np.maximum(1 + np.float32(deviation) * noise, 0)
    return replace(trajectory, rates=trajectory.rates * factor)


def silences_s(
    config: ModelConfig, dial: Dial, starts_s: Floats, ends_s: Floats, speed: float = 1.0
) -> Floats:
    """The long times that lie far from some spans, as rows of a start and an end."""
    if not dial.local or not config.s_cells.skip_silent or not starts_s.size:
        return np.empty((0, 2))
    order = np.argsort(starts_s)
    # The pass's own ends stand for the spans before the first and after the last.
    before_s = np.maximum.accumulate(np.append(0, ends_s[order]))
    after_s = np.append(starts_s[order], dial.extent_s)
    margin_s = dial.lead_in_s + dial.reach_s + speed * SETTLE_MS / 1000
    silent = after_s - before_s > LONG_SILENCE_S + 2 * margin_s
    return np.column_stack([before_s[silent] + margin_s, after_s[silent] - margin_s])


def busy_share(config: ModelConfig, dial: Dial, starts_s: Floats, ends_s: Floats) -> float:
    """The share of a pass that is simulated."""
    skipped_s = np.diff(silences_s(config, dial, starts_s, ends_s)).sum()
    return float(1 - skipped_s / dial.pass_s)


def segments_around(
    config: ModelConfig, whole: Trajectory, starts_s: Floats, ends_s: Floats
) -> list[Trajectory]:
    """The parts of a pass that lie near some spans of the sequence's own time."""
    path, steady = whole.path, whole.path.is_steady and not whole.path.wander_s.size
    speed = abs(whole.speed) if steady else float(abs(path.speeds).max())
    edges_s = silences_s(config, whole.dial, starts_s, ends_s, speed).ravel()
    if not edges_s.size:
        return [whole]
    if steady:
        since = np.sort((edges_s - path.start_s) / whole.speed) * 1000 / config.dt_ms
        edges = np.array([0, *(whole.lead_in + since.astype(np.int64)), whole.steps])
    else:
        busy = np.searchsorted(edges_s, whole.row_times_s()) % 2 == 0
        edges = whole.hold * np.array(runs_of(busy), np.int64)
    clipped = np.clip(edges, 0, whole.steps).reshape(-1, 2).tolist()
    spans = [(first, end) for first, end in clipped if first < end]
    return [whole.part(n, *span) for n, span in enumerate(spans or [(0, whole.hold)])]
