"""What a clock is given and must answer: where its units lie, and one pass through them."""

import inspect
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mae_cli._util.arrays import Flags, Floats, Floats32, Ints
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli.config.components import Component
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.clock.ring_attractor import attractor_of, resting_bump

SECTOR = 10  # P units whose S cells wake and sleep together
MARGIN = 0.7  # fields are centred up to this many widths outside the sequence


@dataclass(frozen=True)
class Dial:
    """Where the P units' fields lie, in the sequence's own time. A `Clock` is given one.

    Attributes:
        extent_s: The sequence's length, in seconds; or `clock.length_s`, if that is set.
        first_s: The centre of unit 0's field, in seconds.
        unit_s: The spacing of the centres, in seconds.
        units: The number of P units.
        reach_s: From a field's centre to its edge, in seconds.
        local: Whether a unit is silent beyond its reach, so that far ones can be skipped.
        recorded: The rates of `clock.recording`, if there is one.
        centres_s: Every unit's centre, in seconds.

    Examples:
        >>> import mae_cli as mae
        >>> mae.Dial(1.0, first_s=0.0, unit_s=0.5, units=3, reach_s=1.0, local=True).centres_s
        array([0. , 0.5, 1. ])
    """

    extent_s: float
    first_s: float
    unit_s: float
    units: int
    reach_s: float
    local: bool
    recorded: RecordedRates | None = None

    @property
    def centres_s(self) -> Floats:
        return self.first_s + self.unit_s * np.arange(self.units)

    @property
    def span_s(self) -> float:
        return self.units * self.unit_s

    @property
    def lead_in_s(self) -> float:
        return self.reach_s - self.first_s

    @property
    def pass_s(self) -> float:
        """The time from the first field's rise to the last one's fall."""
        return self.extent_s + 2 * self.lead_in_s


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A path, step by step, and the rates along it. A clock is given one, and adds the rates.

    Unit u is column u % width of `rates`, in ring u // width.
    """

    dial: Dial
    path: ClockPath
    dt_ms: float
    hold: int  # steps a row
    lead_in: int  # steps before playback time 0
    steps: int
    fresh: Stream = field(default_factory=lambda: Stream(0))  # this trial's own randomness
    learning: bool = False
    rates: Floats32 = field(default_factory=lambda: np.zeros((1, 1), np.float32))
    origins: Ints = field(default_factory=lambda: np.zeros(1, np.int64))  # of each ring's row 0
    # Rates that were found for another path are carried along this one: in each row of steps,
    # they are read this many steps ahead. It is empty if they were found for this path.
    lead: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    speed: float = 1.0  # the mean, as measured
    # Long silences cut a pass into segments, each of which is simulated from its own step 0.
    segment: int = 0
    first: int = 0  # as a step of the whole pass

    @property
    def velocity(self) -> float:
        """The mean speed that was asked for; negative in reverse."""
        return self.path.velocity

    @property
    def row_ms(self) -> float:
        return self.hold * self.dt_ms

    def seconds(self, steps: ArrayLike) -> Floats:
        return (np.asarray(steps) - self.lead_in) * self.dt_ms / 1000

    def row_times_s(self) -> Floats:
        """The sequence's own time at each row of the pass."""
        return self.path.position_s(self.seconds(np.arange(0, self.steps, self.hold)))

    def trajectory(self, rates: Floats32, origins: Ints, measured: float) -> "Trajectory":
        return replace(self, rates=rates, origins=origins, speed=measured)

    def part(self, segment: int, first: int, end: int) -> "Trajectory":
        """One segment of this pass. If the rates are carried, `first` must begin a row."""
        if end - first == self.steps:
            return self
        shifted = replace(self, origins=self.origins - first, lead=self.lead[first // self.hold :])
        lead_in = self.lead_in - first
        return replace(shifted, lead_in=lead_in, steps=end - first, segment=segment, first=first)

    def segment_stream(self, stream: Stream) -> Stream:
        """The stream of this segment's noise. The name "stretch" is part of what a seed gives."""
        return stream.child("stretch", self.segment) if self.segment else stream

    def within_cuts(self, steps: ArrayLike) -> Flags:
        """Which steps lie within the path's cuts. The notes beyond those were not wanted."""
        times_s, (begins_within, ends_within) = self.seconds(steps), self.path.cut
        return ~(begins_within & (times_s < 0)) & ~(ends_within & (times_s > self.path.duration_s))

    def rows_above(self, rate: float) -> Ints:
        """For each sector: the first and end rows with a higher rate. Both are 0 if it has none."""
        used = min(SECTOR * -(-self.dial.units // SECTOR), self.rates.shape[1])
        return _rows_above(_Same(self.rates), used, rate)

    def rate(self, units: Ints, steps: Ints) -> Floats32:
        """The rates of `units` at `steps`, which broadcast against each other."""
        ring, unit = np.divmod(units, self.rates.shape[1])
        if self.lead.size:
            rows = steps // self.hold
            steps = rows * self.hold + self.lead[np.clip(rows, 0, self.lead.size - 1)]
        row = (steps - self.origins[ring]) // self.hold
        inside = (row >= 0) & (row < len(self.rates))
        return np.where(inside, self.rates[np.where(inside, row, 0), unit], np.float32(0))

    def reading(self, first: Ints, end: Ints) -> tuple[Ints, Ints]:
        """The first and end steps in which the rates are read between some steps of their own."""
        if not self.lead.size:
            return first, end
        read = np.arange(self.lead.size) * self.hold + self.lead

        def arrival(read: Ints) -> Ints:
            rises = np.searchsorted(np.maximum.accumulate(read), first)
            return np.maximum(rises, np.searchsorted(np.maximum.accumulate(-read), -end))

        return arrival(read) * self.hold, (read.size - arrival(read[::-1])) * self.hold


class _Same:
    """An array as a key. It equals only a key of that very array."""

    def __init__(self, array: Floats32) -> None:
        self.array = array

    def __hash__(self) -> int:
        return id(self.array)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.array is self.array


@lru_cache(maxsize=1)  # a chain's table is the same for every column and seed
def _rows_above(rates: _Same, used: int, rate: float) -> Ints:
    above = _peaks(rates, used) > rate
    rows = np.stack([above.argmax(axis=1), above.shape[1] + 1 - above[:, ::-1].argmax(axis=1)])
    return np.where(above.any(axis=1), rows, 0)


@lru_cache(maxsize=1)
def _peaks(rates: _Same, used: int) -> Floats32:
    """The highest rate in each sector: sectors by rows."""
    peaks = rates.array[:, :used:SECTOR].copy()
    for offset in range(1, SECTOR):
        further = rates.array[:, offset:used:SECTOR]
        reached = peaks[:, : further.shape[1]]  # the last sector may be short
        np.maximum(reached, further, out=reached)
    return np.ascontiguousarray(peaks.T)


def row_steps(config: ModelConfig) -> int:
    return max(1, config.steps(config.clock.sample_ms))


class Clock(Component):
    """The base of a clock: the P units' rates over time.

    Define `rates`. Annotated class attributes are the clock's parameters, which a config sets
    under `clock.parameters`. `self.config` is the config, without its sequence.

    Examples:
        >>> import numpy as np
        >>> import mae_cli as mae
        >>> @mae.register("clock", "bells")
        ... class Bells(mae.Clock):
        ...     width_s: float = 2.0
        ...     def rates(self, times_s, dial, stream):
        ...         return np.exp(-(((times_s[:, None] - dial.centres_s) / self.width_s) ** 2))
        >>> run = mae.learn(settings={"clock.kind": "bells", "clock.parameters.width_s": 2.5})
        >>> mae.score(mae.play(run)).order_correlation > 0.9
        True
    """

    def rates(self, times_s: Floats, dial: Dial, stream: Stream) -> NDArray[np.floating]:
        """The rates, as an array of times by `dial.units`. A typical peak should be 1.

        Args:
            times_s: Times on the sequence's own clock, in seconds. They begin before 0, end
                after the sequence, and may fall, stand still or wander in playback.
            dial: The number of units, and the sequence's length.
            stream: Randomness that is the same in every pass of one network. For randomness that
                differs in each trial, take a further argument called `fresh`.
        """
        raise self.missing("rates")

    def dial(self, extent_s: float) -> Dial:
        """The units for a sequence of this length. By default there are as many as on the ring."""
        settings = self.config.clock
        bump = resting_bump(attractor_of(self.config))
        unit_s = settings.field_width_s / bump.width_deg
        margin_s = MARGIN * settings.field_width_s
        units = int((extent_s + 2 * margin_s) / unit_s) + 1
        return Dial(extent_s, -margin_s, unit_s, units, bump.reach_deg * unit_s, local=False)

    def check_speed(self, dial: Dial, speed: float) -> None:
        """Raise InputError for a speed that this clock cannot keep."""

    def table_size(self, dial: Dial, speed: float) -> float:
        """How many rates a pass holds in memory."""
        return dial.units * 1000 * dial.pass_s / speed / self.config.clock.sample_ms

    def run(self, course: Trajectory) -> Trajectory:
        """Fill in the rates of one pass. By default they are `rates` at every row, in one table."""
        times_s, dial = course.row_times_s(), course.dial
        wants_fresh = "fresh" in inspect.signature(self.rates).parameters
        fresh = {"fresh": course.fresh} if wants_fresh else {}
        rates = np.asarray(self.rates(times_s, dial, Stream(self.config.seed), **fresh))
        name = type(self).__name__
        if rates.shape != (times_s.size, dial.units):
            raise InputError(
                f"{name}.rates gave an array of shape {rates.shape}; it should be times by "
                f"units, {(times_s.size, dial.units)}"
            )
        if not np.isfinite(rates).all():
            raise InputError(f"{name}.rates gave NaN or infinity")
        table = np.ascontiguousarray(rates, np.float32)
        return course.trajectory(table, np.zeros(1, np.int64), course.velocity)
