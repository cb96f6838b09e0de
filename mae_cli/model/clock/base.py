"""What a clock must answer."""

import inspect

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli.config.components import Component
from mae_cli.model.clock.ring_attractor import attractor_of, resting_bump
from mae_cli.model.clock.trajectory import Dial, Trajectory

MARGIN = 0.7  # fields are centred up to this many widths outside the sequence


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

    def rates(
        self, times_s: NDArray[np.float64], dial: Dial, stream: Stream
    ) -> NDArray[np.floating]:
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
