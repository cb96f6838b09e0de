"""The paper's clock: a bump that drifts round a ring attractor."""

import numpy as np

from mae_cli.components import register
from mae_cli.errors import InputError
from mae_cli.model.clock.kinds.chain import Chain, sections
from mae_cli.model.clock.ring_attractor import (
    SECTION,
    Passage,
    attractor_of,
    ring_pass,
    steered,
    top_speed,
)
from mae_cli.model.clock.trajectory import Dial, Trajectory
from mae_cli.rounding import rounded_down

MAX_DRIFT_S = 0.002  # how far a ring's speed error may move the end of the sequence
QUICKEST = 2.5  # times its top speed, which a ring reaches with a shorter time constant


@register("clock", "ring")
class RingClock(Chain):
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
        """One ring is steered through its bias. A chain is carried."""
        dial = course.dial
        if course.path.is_steady or sections(dial) > 1:
            return super().run(course)
        wanted_deg = (course.row_times_s() - dial.first_s) / dial.unit_s
        times_s = course.seconds(np.arange(0, course.steps, course.hold))
        deg_per_ms = course.path.speed(times_s) / (1000 * dial.unit_s)
        rates = steered(attractor_of(self.config), wanted_deg, deg_per_ms, course.row_ms)
        return course.trajectory(rates, np.zeros(1, np.int64), course.velocity)

    def passage(self, dial: Dial, units_per_ms: float, row_ms: float) -> Passage:
        # A round tolerance lets sequences of similar lengths share one cached pass.
        tolerance = 10 ** np.floor(np.log10(MAX_DRIFT_S / dial.span_s) + 0.5)
        return ring_pass(attractor_of(self.config), units_per_ms, row_ms, float(tolerance))
