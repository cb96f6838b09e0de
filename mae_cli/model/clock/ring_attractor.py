"""The ring attractor: cue it, measure its bump, and find the bias that gives a speed."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mae_cli._util.arrays import Floats, Floats32
from mae_cli._util.messages import InputError
from mae_cli._util.user_code import fingerprint
from mae_cli.config.circuit import Ring
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations
from mae_cli.model.engine import engine_named
from mae_cli.model.engine.arguments import RingPass

UNITS = 360  # in each ring: one a degree
SECTION = 270  # the E units that drive S cells
STEPS_A_TAU = 40
CUE_TAUS, SETTLE_TAUS = 5, 25
CUE_HALF_WIDTH_DEG = 35.0
ATTEMPTS, LOOSEST_TOLERANCE = 20, 0.01
SLOWEST_DEG_A_TAU = 0.015  # a slower bump sticks between units
MAX_BIAS = 0.25  # speed saturates, and the bump smears, beyond this
BIASES = MAX_BIAS * np.array([0.0, 0.01, 0.1, 0.3, 0.6, 1.0])  # at which speed is measured
STEERING_TAUS = 4  # a steered bump makes up its lag in this time
NEAR_DEG = UNITS / 3  # activity further from the bump than this belongs to another lap
NOT_STEERED = np.empty(0)


class Attractor(Ring):
    """A ring's settings, with the engine and the equations that run it."""

    engine: str
    equations: str  # a digest, so that no measurement of the ring outlives an edit


def attractor_of(config: ModelConfig) -> Attractor:
    digest = fingerprint((equations.ring, equations.ring_weights))
    return _attractor(config.clock.ring, config.engine, digest)


@lru_cache
def _attractor(ring: Ring, engine: str, digest: str) -> Attractor:
    return Attractor(**dict(ring), engine=engine, equations=digest)


@dataclass(frozen=True)
class Bump:
    """The bump at rest."""

    peak: float
    width_deg: float  # at half height
    reach_deg: float  # from its centre to its edge


@dataclass(frozen=True, eq=False)
class SectionRates:
    """The bump's passage over the section."""

    rates: Floats32  # rows of time by units, with a resting peak of 1
    enters_ms: float  # when its centre comes to the section's near edge
    units_per_ms: float  # signed mean speed over the section


def _run(
    ring: Attractor,
    bias: float | Floats,
    cue_deg: float,
    row_ms: float,
    duration_ms: float,
    units: int,
    wanted_deg: Floats = NOT_STEERED,
    bias_a_deg: float = 0.0,
) -> tuple[Floats32, Floats]:
    """E rates and the bump's unwrapped angle in degrees, a row every `row_ms` from the cue."""
    steps_per_row = int(np.ceil(row_ms / ring.tau_ms * STEPS_A_TAU))
    dt_ms = row_ms / steps_per_row
    distance = np.radians(np.arange(UNITS) - cue_deg)
    cue = 2 * np.maximum(np.cos(distance) - np.cos(np.radians(CUE_HALF_WIDTH_DEG)), 0)
    rows = wanted_deg.size or int(np.ceil(duration_ms / row_ms)) + 1
    steering = (np.full(rows, bias, float), np.radians(wanted_deg), float(np.degrees(bias_a_deg)))
    cue_steps = round(CUE_TAUS / (dt_ms / ring.tau_ms))
    run = RingPass(ring, dt_ms, steps_per_row, cue, cue_steps, *steering)
    rates, angles = engine_named(ring.engine).run_ring(run, units)
    angles[0] = np.radians(cue_deg)  # before the cue there is no bump
    return rates, np.degrees(np.unwrap(angles))


def keep_near(rates: Floats32, bump_deg: Floats, peak: float) -> None:
    """Scale the rates to `peak`, and silence each row's units that lie far from its bump."""
    units = np.arange(rates.shape[1], dtype=np.float32)
    first, last = np.ceil(bump_deg - NEAR_DEG), np.floor(bump_deg + NEAR_DEG)
    rates /= np.float32(peak)
    lowest, highest = first.astype(np.float32)[:, None], last.astype(np.float32)[:, None]
    rates *= (units >= lowest) & (units <= highest)


@lru_cache
def resting_bump(ring: Attractor) -> Bump:
    profile = _run(ring, 0.0, 0.0, ring.tau_ms, 60 * ring.tau_ms, UNITS)[0][-1, : UNITS // 2]
    half = np.interp(profile[0] / 2, profile[::-1], np.arange(profile.size)[::-1])
    return Bump(float(profile[0]), 2 * float(half), float(np.count_nonzero(profile > 1e-6)))


def _speed(ring: Attractor, bias: float) -> float:
    """Degrees a ms, from a short run."""
    angles = _run(ring, bias, 0.0, ring.tau_ms, 2 * SETTLE_TAUS * ring.tau_ms, 0)[1]
    return float(angles[-1] - angles[SETTLE_TAUS]) / (SETTLE_TAUS * ring.tau_ms)


@lru_cache
def top_speed(ring: Attractor) -> float:
    return _speed(ring, MAX_BIAS)


@lru_cache
def _speeds(ring: Attractor) -> list[float]:
    return [_speed(ring, bias) for bias in BIASES]


def able_to_reach(ring: Attractor, deg_per_ms: float) -> Attractor:
    """A speed beyond the reach of the bias is met by making every unit of the ring quicker."""
    if deg_per_ms <= top_speed(ring):
        return ring
    return ring.model_copy(update={"tau_ms": ring.tau_ms * top_speed(ring) / deg_per_ms / 2})


def steered(ring: Attractor, wanted_deg: Floats, deg_per_ms: Floats, row_ms: float) -> Floats32:
    """The section's rates, with the bias set for each row's speed, and corrected by any lag."""
    ring = able_to_reach(ring, float(abs(deg_per_ms).max()))
    settling = int(SETTLE_TAUS * ring.tau_ms / row_ms)
    before_deg = wanted_deg[0] - deg_per_ms[0] * row_ms * np.arange(settling, 0, -1)
    wanted_deg = np.append(before_deg, wanted_deg)
    deg_per_ms = np.pad(deg_per_ms, (settling, 0), "edge")
    speeds = _speeds(ring)
    bias = np.sign(deg_per_ms) * np.interp(abs(deg_per_ms), speeds, BIASES)
    bias_a_deg = BIASES[2] / speeds[2] / (STEERING_TAUS * ring.tau_ms)
    rates, _ = _run(ring, bias, wanted_deg[0], row_ms, 0, SECTION, wanted_deg, bias_a_deg)
    keep_near(rates, wanted_deg, resting_bump(ring).peak)
    return rates[settling:]


@lru_cache(maxsize=16)
def ring_pass(ring: Attractor, deg_per_ms: float, row_ms: float, tolerance: float) -> SectionRates:
    """Carry the bump over the section, at the speed asked to within a fraction `tolerance`.

    Speed is not proportional to bias, so short runs calibrate it, and whole passes refine that.
    """
    speed, sign = abs(deg_per_ms), np.sign(deg_per_ms)
    if speed * ring.tau_ms < SLOWEST_DEG_A_TAU:  # so the whole ring is slowed instead
        ring = ring.model_copy(update={"tau_ms": SLOWEST_DEG_A_TAU / speed})
    ring = able_to_reach(ring, speed)
    bias = float(np.interp(speed, _speeds(ring), BIASES))
    for _ in range(2):
        bias *= speed / _speed(ring, bias)
    bump = resting_bump(ring)
    run_up = bump.reach_deg + speed * SETTLE_TAUS * ring.tau_ms
    near_edge = -0.5 if sign > 0 else SECTION - 0.5
    duration = 1.03 * (run_up + SECTION + bump.reach_deg) / speed + 5 * ring.tau_ms
    for attempt in range(ATTEMPTS):
        cue_deg = near_edge - sign * run_up
        rates, angles = _run(ring, sign * bias, cue_deg, row_ms, duration, SECTION)
        travelled, times = sign * (angles - near_edge), row_ms * np.arange(angles.size)
        enters, leaves = np.interp([0, SECTION], np.maximum.accumulate(travelled), times)
        arrived = travelled[-1] >= SECTION
        measured = SECTION / (leaves - enters) if arrived else np.ptp(travelled) / times[-1]
        allowed = tolerance if attempt < ATTEMPTS - 1 else LOOSEST_TOLERANCE
        if arrived and abs(measured / speed - 1) <= allowed:
            # The cue's transient, and a fast bump's next lap, are no part of the section's pass.
            keep_near(rates, angles + sign * 0.5, bump.peak)
            rates[: np.searchsorted(times, (SETTLE_TAUS - 5) * ring.tau_ms)] = 0
            return SectionRates(rates, float(enters), float(sign * measured))
        bias *= float(np.clip(speed / max(measured, 1e-12), 0.5, 2))
    raise InputError(
        "clock.ring: the bump does not move steadily at this speed; "
        "choose a speed nearer 1, or learn with --set clock.kind=gaussian"
    )
