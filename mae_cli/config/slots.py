"""Where a config names its components."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.config.keys import value_at


@dataclass(frozen=True)
class Slot:
    family: str
    name_key: str
    parameters_key: str

    def name(self, config: ModelConfig) -> str | None:
        return value_at(config, self.name_key)

    def make(self, config: ModelConfig) -> Any:
        parameters = value_at(config, self.parameters_key)
        return components.make(self.family, str(self.name(config)), parameters, config)


class _RuleSlot(Slot):
    def name(self, config: ModelConfig) -> str | None:
        return config.learning.rule_name


CLOCK = Slot("clock", "clock.kind", "clock.parameters")
RHYTHM = Slot("rhythm", "mechanism", "mechanism_parameters")
NEURON = Slot("neuron", "s_cells.neuron", "s_cells.parameters")
SYNAPSE = Slot("synapse", "synapses.model", "synapses.parameters")
GAMMA_CELL = Slot("gamma_cell", "gamma_cells.model", "gamma_cells.parameters")
RULE = _RuleSlot("rule", "learning.rule", "learning.parameters")
CONTROL = Slot("control", "playback.control", "playback.parameters")
PARTS = (NEURON, SYNAPSE, GAMMA_CELL)  # these have a state, and are compiled
SLOTS = (CLOCK, RHYTHM, *PARTS, RULE, CONTROL)


def filled(config: ModelConfig) -> Iterator[tuple[Slot, str]]:
    """Each slot that names a component, with that name."""
    for slot in SLOTS:
        if (name := slot.name(config)) is not None:
            yield slot, name
