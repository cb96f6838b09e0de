"""The paper's neuron: leaky integrate-and-fire."""

from collections.abc import Mapping
from typing import Any, ClassVar

from mae_cli.components import register
from mae_cli.model import equations
from mae_cli.model.cells.neurons.base import Neuron, State


@register("neuron", "lif")
class LeakyIntegrateAndFire(Neuron):
    brian2: ClassVar[Mapping[str, str]] = {
        "model": "dv/dt = (drive - v - inhibition * v) / tau : volt (unless refractory)",
        "threshold": "v >= threshold",
        "reset": "v = 0 * mV",
    }

    def start(self) -> State:
        return (0.0,)

    def step(self, state: Any, drive_mv: Any, inhibition: Any, dt_ms: Any) -> tuple[Any, Any]:
        """The plain engine calls this for a whole layer at once. The fast one has its own copy."""
        (u,), cell = state, self.membrane
        u, fired = equations.s_cell(u, drive_mv, inhibition, cell.tau_ms, cell.threshold_mv, dt_ms)
        return (u,), fired
