"""The model's clocks. Each knows the sequence's length, and nothing else of it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Floats32
from mae_cli._util.messages import InputError, rounded_down
from mae_cli._util.seeds import Stream
from mae_cli.config.components import register
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.clock.base import Clock, Dial, Trajectory
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.clock.ring_attractor import (
    SECTION,
    UNITS,
    SectionRates,
    attractor_of,
    ring_pass,
    steered,
    top_speed,
)

MAX_DRIFT_S = 0.002  # how far a ring's speed error may move the end of the sequence
QUICKEST = 2.5  # times its top speed, which a ring reaches with a shorter time constant
REACH_WIDTHS = 1.3  # a field is cut off here, at 1% of its peak
PERIOD_WIDTHS = (1.5, 4.0)
RECORDED_UNITS = 1000
BEYOND_S = 0.3  # how far outside the sequence the recording is followed, if it goes so far
SLOWEST_BAND = 2.0  # the most by which a band's trials are followed for longer than those learned
FADE_S = (0.1, 0.6)  # then each unit fades at its own pace, so that no inputs stay equal


def sections(dial: Dial) -> int:
    return -(-dial.units // SECTION)


class Chain(Clock):
    """A clock whose fields tile time, in a chain of sections that each cue the next.

    The sections are identical and noiseless, so one is computed, and its rates serve every section
    from its own start. That is at a steady speed: along any other path, those rates are carried.
    """

    def section(self, dial: Dial, units_per_ms: float, row_ms: float) -> SectionRates:
        """The rates of one section, as the fields move over it."""
        raise self.missing("section")

    def dial(self, extent_s: float) -> Dial:
        return replace(super().dial(extent_s), local=True)

    def table_size(self, dial: Dial, speed: float) -> float:
        return SECTION * 1000 * UNITS * dial.unit_s / speed / self.config.clock.sample_ms

    def run(self, course: Trajectory) -> Trajectory:
        path = course.path
        if path.is_steady and not path.wander_s.size:
            return self._steady(course)
        velocity = path.velocity if path.is_steady else 1.0
        steady = replace(ClockPath.steady(1.0, velocity), start_s=path.start_s)
        found = self._steady(replace(course, path=steady))
        there_s = (course.row_times_s() - path.start_s) / velocity
        ahead_s = there_s - course.seconds(np.arange(0, course.steps, course.hold))
        lead = np.rint(1000 * ahead_s / course.dt_ms).astype(np.int64)
        return replace(found, path=path, lead=lead, speed=found.speed / velocity * path.velocity)

    def _steady(self, course: Trajectory) -> Trajectory:
        dial = course.dial
        section = self.section(dial, course.velocity / (1000 * dial.unit_s), course.row_ms)
        near_edges = np.arange(sections(dial)) * SECTION - 0.5
        if course.velocity < 0:
            near_edges += SECTION
        first_unit = (course.path.start_s - dial.first_s) / dial.unit_s
        arrivals_ms = (near_edges - first_unit) / section.units_per_ms
        delays = [self.config.steps(arrival - section.enters_ms) for arrival in arrivals_ms]
        measured = 1000 * dial.unit_s * section.units_per_ms
        return course.trajectory(section.rates, course.lead_in + np.array(delays), measured)


@register("clock", "ring")
class RingClock(Chain):
    """The paper's clock: a bump that drifts round a ring attractor."""

    def dial(self, extent_s: float) -> Dial:
        dial, most = super().dial(extent_s), self.config.clock.max_rings
        if most is not None and sections(dial) > most:
            holds_s = rounded_down(max(0, most * SECTION * dial.unit_s + 2 * dial.first_s), 1)
            raise InputError(
                f"the sequence lasts {extent_s:.1f} s, but a clock of {most} ring(s) holds "
                f"{holds_s:g} s. Use --preset ensemble, take an excerpt with --duration "
                f"{holds_s:g}, or chain more rings with "
                f"--set clock.max_rings={sections(dial)}"
            )
        return dial

    def rings_for(self, extent_s: float) -> int:
        return sections(super().dial(extent_s))

    def check_speed(self, dial: Dial, speed: float) -> None:
        fastest = QUICKEST * 1000 * dial.unit_s * top_speed(attractor_of(self.config))
        if speed > fastest:
            raise InputError(
                f"speed {speed:g} is outside what this ring can reach (up to "
                f"{rounded_down(fastest, 1):g}). Choose another speed, or learn with "
                "--set clock.kind=gaussian"
            )

    def run(self, course: Trajectory) -> Trajectory:
        """Fill in the rates. One ring is steered through its bias, and a chain is carried."""
        dial = course.dial
        if course.path.is_steady or sections(dial) > 1:
            return super().run(course)
        wanted_deg = (course.row_times_s() - dial.first_s) / dial.unit_s
        times_s = course.seconds(np.arange(0, course.steps, course.hold))
        deg_per_ms = course.path.speed(times_s) / (1000 * dial.unit_s)
        rates = steered(attractor_of(self.config), wanted_deg, deg_per_ms, course.row_ms)
        return course.trajectory(rates, np.zeros(1, np.int64), course.velocity)

    def section(self, dial: Dial, units_per_ms: float, row_ms: float) -> SectionRates:
        # A round tolerance lets sequences of similar lengths share one cached pass.
        tolerance = 10 ** np.floor(np.log10(MAX_DRIFT_S / dial.span_s) + 0.5)
        return ring_pass(attractor_of(self.config), units_per_ms, row_ms, float(tolerance))


@register("clock", "gaussian")
class GaussianClock(Chain):
    """Ideal Gaussian fields, of the ring's width and spacing."""

    def dial(self, extent_s: float) -> Dial:
        reach_s = REACH_WIDTHS * self.config.clock.field_width_s
        return replace(super().dial(extent_s), reach_s=reach_s)

    def section(self, dial: Dial, units_per_ms: float, row_ms: float) -> SectionRates:
        width_s = self.config.clock.field_width_s
        return _gaussian_section(width_s, dial.reach_s, dial.unit_s, units_per_ms, row_ms)


@lru_cache(maxsize=2)  # learning and playback, which a study asks for under every seed
def _gaussian_section(
    width_s: float, reach_s: float, unit_s: float, units_per_ms: float, row_ms: float
) -> SectionRates:
    reach = reach_s / unit_s
    travelled = np.arange(-reach, SECTION + reach, abs(units_per_ms) * row_ms)
    centres = np.arange(SECTION) + 0.5
    if units_per_ms < 0:
        centres = centres[::-1]
    widths = (travelled[:, None] - centres) * unit_s / width_s
    rates, near = np.zeros(widths.shape, np.float32), np.abs(widths) < reach_s / width_s
    rates[near] = np.exp2(-4 * widths[near] ** 2)  # one half, at half a width from the centre
    return SectionRates(rates, reach / abs(units_per_ms), units_per_ms)


@register("clock", "sinusoid")
class SinusoidClock(Clock):
    """Matell and Meck's code: each unit has its own frequency and phase, and is never done."""

    def rates(self, times_s: Floats, dial: Dial, stream: Stream) -> NDArray[np.floating]:
        stream, units = stream.child("sinusoids"), np.arange(dial.units)
        widths = stream.child("period").uniform(units, *PERIOD_WIDTHS)
        periods_s = self.config.clock.field_width_s * widths
        cycles = times_s[:, None] / periods_s + stream.child("phase").uniform(units, 0, 1)
        return 0.5 + 0.5 * np.cos(2 * np.pi * cycles)


@register("clock", "recorded")
class RecordedClock(Clock):
    def check(self) -> None:
        if self.config.clock.recording is None:
            raise ValueError("'recorded' needs a file: give --clock, or clock.recording")

    def dial(self, extent_s: float) -> Dial:
        # A unit has no field, so the centres only spread the cells over the sequence's length.
        unit_s = (extent_s + 2 * BEYOND_S) / RECORDED_UNITS
        reach_s = FADE_S[1] + self._slack_s(extent_s)
        return Dial(extent_s, -BEYOND_S, unit_s, RECORDED_UNITS, reach_s, local=False)

    def _slack_s(self, extent_s: float) -> float:
        """How much later the sequence may end on the slowest band of trials."""
        return (SLOWEST_BAND - 1) * extent_s if self.config.clock.recorded.tempo_column else 0.0

    def run(self, course: Trajectory) -> Trajectory:
        recorded, times_s = course.dial.recorded, course.row_times_s()
        if recorded is None:
            raise InputError("this run's recorded rates are missing; learn it again")
        stream = Stream(self.config.seed).child("recorded_clock")
        same_half = course.learning or self.config.clock.recorded.replay_on == "learning"
        inputs = self._inputs(recorded, same_half, stream)
        first_s, extent_s = max(recorded.times_s[0], -BEYOND_S), course.dial.extent_s
        last_s = min(recorded.times_s[-1], extent_s + self._slack_s(extent_s) + BEYOND_S)
        inside_s = np.clip(times_s, first_s, last_s)
        fade_s = stream.child("fade").uniform(np.arange(RECORDED_UNITS), *FADE_S).astype(np.float32)
        outside_s = np.abs(times_s - inside_s).astype(np.float32)
        rates = _interpolated(inside_s, recorded.times_s, inputs)
        rates *= np.maximum(1 - outside_s[:, None] / fade_s, 0)
        return course.trajectory(rates, np.zeros(1, np.int64), course.velocity)

    def _inputs(self, recorded: RecordedRates, same_half: bool, stream: Stream) -> Floats:
        """Times by units. Each is scaled so that it spans 0 to 1 in the learning half."""
        sources = recorded.learning.shape[1]
        if self.config.clock.recorded.pooled:
            random = stream.child("mixtures").generator()
            weights = random.standard_normal((sources, RECORDED_UNITS))
        else:
            weights = np.eye(sources)[:, np.arange(RECORDED_UNITS) % sources]
        learned = recorded.learning @ weights
        low, spread = learned.min(axis=0), np.ptp(learned, axis=0)
        other = recorded.playback
        if recorded.lengths_s is not None:
            other = other[self.config.clock.recorded.played_band]
        inputs = learned if same_half else other @ weights
        return np.maximum(inputs - low, 0) / np.where(spread > 0, spread, np.inf)


def _interpolated(times_s: Floats, known_s: Floats, values: Floats) -> Floats32:
    position = np.interp(times_s, known_s, np.arange(known_s.size))
    before = np.minimum(position.astype(int), known_s.size - 2)
    share, table = (position - before).astype(np.float32)[:, None], values.astype(np.float32)
    return (1 - share) * table[before] + share * table[before + 1]
