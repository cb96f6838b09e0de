"""The page's sliders. Each moves one key, through a list of values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mae_cli.config.document import value_at
from mae_cli.config.experiment import Config

DIGITS = 3
LOUD_NOISES_MV = (2, 2.5, 3, 4, 5, 6, 8, 10)  # it takes these to break an ensemble
SPEEDS = (0.25, 0.33, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


@dataclass(frozen=True)
class Knob:
    key: str
    name: str
    unit: str
    values: Callable[[Config], Iterable[Any]]


KNOBS = (
    Knob("theta.peak", "Theta's strength", "× leak", lambda _: np.linspace(0, 4, 41)),
    Knob(
        "theta.jitter_ms",
        "Theta's irregularity",
        "ms",
        lambda config: np.arange(0, config.theta.interval_ms, 5.0),
    ),
    Knob("s_cells.noise_mv", "Noise", "mV", lambda _: [*np.linspace(0, 1.5, 31), *LOUD_NOISES_MV]),
    Knob("learning.synapses", "Synapses a note", "", lambda _: np.arange(4, 82, 2.0)),
    Knob("playback.speed", "Speed", "×", lambda _: np.array(SPEEDS)),
    Knob(
        "synapses.weight",
        "Weight",
        "× leak",
        lambda config: float(config.synapses.weight) * np.geomspace(1 / 3, 3, 41),
    ),
    Knob("synapses.depression", "Depression", "a spike", lambda _: np.linspace(0, 0.3, 31)),
    Knob("damage.s_cells", "Dead S cells", "of all", lambda _: np.linspace(0, 0.9, 19)),
)


def knobs_of(config: Config, preset: Config) -> list[dict[str, Any]]:
    """Each knob's values, with the one that it has and the one that the preset has."""
    knobs = []
    for knob in KNOBS:
        usual = value_at(preset, knob.key)
        values = {usual, *(float(f"{value:.{DIGITS}g}") for value in knob.values(preset))}
        facts = {"key": knob.key, "name": knob.name, "unit": knob.unit, "preset": usual}
        knobs.append(facts | {"values": sorted(values), "value": value_at(config, knob.key)})
    return knobs
