"""Cheap stand-ins for many seeds, and for the ring.

γ cells do not act on each other, so tunes with labels of their own can be laid over one another.
The S cells, which are most of the cost, are then simulated once for all of them.
"""

from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

import numpy as np

import mae_cli as mae
from mae_cli._util.arrays import Floats
from mae_cli.analysis.scoring.reread import reread
from mae_cli.config.experiment import Config
from mae_cli.inputs.events.pattern import generate
from mae_cli.inputs.sequence import Reading, in_order
from mae_cli.model.clock.ring_attractor import SECTION, attractor_of, ring_pass
from mae_cli.storage.run import Run
from mae_cli.studies.paper.lab import Lab

LEAD_S = 1.4  # of playback, for the synapses and the adaptation to settle in
FADE_S = 0.8  # a sudden start would itself synchronise the cells
DEG_A_MS, ROW_MS, SPEED_TOLERANCE = 0.007, 10.0, 0.001  # of the pass that gives the fields' shape


@dataclass(frozen=True)
class Overlay(Lab):
    tunes: int = 6

    def target(self, config: Config) -> Reading:
        if config.sequence.events:
            return super().target(config)
        events = []
        for tune in range(self.tunes):
            seed = mae.Stream(config.seed).child("overlay", tune).integer()
            own = generate(config.sequence.pattern, seed)
            events += [replace(event, label=f"{tune}:{event.label}") for event in own]
        return Reading(in_order(events), "overlaid patterns")


@dataclass(frozen=True)
class Rereading(Overlay):
    """Its replays are simulated once, and then read with whatever `reader` holds."""

    reader: dict[str, float] = field(default_factory=dict)

    def _replay(self, learned: Run, config: Config) -> Run:
        return reread(super()._replay(learned, config), self.reader)


@mae.register("clock", "short_ring")
class ShortRing(mae.Clock):
    """The ring's fields, with no ring to integrate, in a pass that starts near the sequence."""

    def dial(self, extent_s: float) -> mae.Dial:
        dial = super().dial(extent_s)
        lead_s = min(LEAD_S * self.config.playback.speed, dial.lead_in_s)
        return replace(dial, reach_s=dial.first_s + lead_s)

    def rates(self, times_s: Floats, dial: mae.Dial, stream: mae.Stream) -> Floats:
        return _fields(times_s[0], times_s[-1], times_s.size, dial)


@lru_cache(maxsize=8)
def _fields(first_s: float, last_s: float, rows: int, dial: mae.Dial) -> Floats:
    times_s = np.linspace(first_s, last_s, rows)
    degrees = (times_s[:, None] - dial.centres_s) / dial.unit_s
    fade = np.minimum(np.abs(times_s - first_s) / FADE_S, 1)
    return (fade[:, None] * np.interp(degrees, *_shape())).astype(np.float32)


@cache
def _shape() -> tuple[Floats, Floats]:
    """Degrees past a unit, and its rate there."""
    passage, unit = (
        ring_pass(attractor_of(Config()), DEG_A_MS, ROW_MS, SPEED_TOLERANCE),
        SECTION // 2,
    )
    since_ms = ROW_MS * np.arange(len(passage.rates)) - passage.enters_ms
    return since_ms * passage.units_per_ms - 0.5 - unit, passage.rates[:, unit]
