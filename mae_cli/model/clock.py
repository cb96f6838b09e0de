"""Running whichever clock a config names."""

from mae_cli import limits
from mae_cli.config import slots
from mae_cli.config.experiment import ModelConfig
from mae_cli.errors import InputError
from mae_cli.model.clocks.base import Clock
from mae_cli.model.time_code import Course, Dial, Trajectory, row_steps

SETTLE_MS = 100.0  # membranes forget their first voltage before any field begins


def clock_of(config: ModelConfig) -> Clock:
    return slots.CLOCK.make(config)


def dial_for(config: ModelConfig, extent_s: float) -> Dial:
    return clock_of(config).dial(extent_s)


def course_for(config: ModelConfig, dial: Dial, speed: float, reverse: bool = False) -> Course:
    """Refuses a pass that cannot be run."""
    lead_in = config.steps(1000 * dial.lead_in_s / speed + SETTLE_MS)
    steps = 2 * lead_in + config.steps(1000 * dial.extent_s / speed)
    seconds = steps * config.dt_ms / 1000
    if seconds > limits.SIMULATED_SECONDS or steps > limits.SIMULATED_STEPS:
        raise InputError(
            f"this would simulate {seconds:,.0f} s in {steps:,} steps; the limits are "
            f"{limits.SIMULATED_SECONDS:,} s and {limits.SIMULATED_STEPS:,} steps. "
            "Take an excerpt with --duration, or raise the speed or dt_ms"
        )
    clock_of(config).check_speed(dial, speed)
    velocity = -speed if reverse else speed
    return Course(dial, velocity, config.dt_ms, row_steps(config), lead_in, steps)


def run_clock(
    config: ModelConfig, dial: Dial, speed: float = 1.0, reverse: bool = False
) -> Trajectory:
    return clock_of(config).run(course_for(config, dial, speed, reverse))
