"""What a γ cell is while it performs."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mae_cli.config.circuit import LIF, GammaCells
from mae_cli.config.components import register
from mae_cli.model import equations
from mae_cli.model.cells.parts import Part, PartCode, State


class GammaMembrane(NamedTuple):
    """One cell's values of the `gamma_cells` keys."""

    tau_ms: Any
    threshold_mv: Any
    adapts: Any = False
    injected_mv: Any = 0.0  # in a current clamp


class GammaCell(Part):
    """The base of a performing γ cell. While it learns, a γ cell is a `Neuron` instead.

    Define `start` and `step`, which are written as a `Neuron`'s are. A config sets the parameters
    under `gamma_cells.parameters`.

    Attributes:
        brian2: For `to_brian2`: the `model`, `threshold` and `reset` of the same cell, and perhaps
            `state`, as for a `Neuron`. The model has the conductance as `ampa`.

    Examples:
        >>> import mae_cli as mae
        >>> @mae.register("gamma_cell", "linear")
        ... class Linear(mae.GammaCell):
        ...     drive_mv: float = 95.0
        ...     def start(self):
        ...         return (0.0,)
        ...     def step(self, state, conductance, dt_ms):
        ...         (u,) = state
        ...         u += dt_ms / self.membrane.tau_ms * (conductance * self.drive_mv - u)
        ...         fired = u >= self.membrane.threshold_mv
        ...         return (0.0 if fired else u,), fired
        >>> replay = mae.play(mae.learn(), settings={"gamma_cells.model": "linear"})
        >>> mae.score(replay).order_correlation > 0.9
        True
    """

    def start(self) -> State:
        """The state at rest, as a tuple of numbers. The first is the voltage, in mV."""
        raise self.missing("start")

    def step(self, state: State, conductance: float, dt_ms: float) -> tuple[State, bool]:
        """The state one step later, after any reset; and whether the cell fired.

        After a spike, the voltage is held for `gamma_cells.refractory_ms`, while the rest moves on.

        Args:
            state: As `start` gives it.
            conductance: The sum over the cell's synapses, with their weight, in units of the leak.
            dt_ms: The length of the step.
        """
        raise self.missing("step")

    @property
    def membrane(self) -> GammaMembrane:
        """`tau_ms` and `threshold_mv` of `gamma_cells`.

        In `start` and `step`, `adapts` says whether `gamma_cells.adapting` chose this cell. If a
        class reads that, the synapses of those cells have `gamma_cells.adapting_weight`.
        """
        return GammaMembrane(self.config.gamma_cells.tau_ms, self.config.gamma_cells.threshold_mv)

    def code(self) -> PartCode:
        """What an engine needs in order to run this cell."""
        return PartCode.of(self, GammaCell.step)


@register("gamma_cell", LIF)
class LeakyGammaCell(GammaCell):
    """The paper's γ cell with its adaptation, and our feed-forward inhibition."""

    _takes_arrays: ClassVar[bool] = True
    brian2: ClassVar[Mapping[str, str]] = {
        "model": """
            dv/dt = (inward - shunt * v - feedforward) / tau : volt (unless refractory)
            inward = leak * (rest - v) + ampa * (reversal - v) : volt
            dv_mean/dt = (v - v_mean) / tau_adapt : volt
            shunt = adaptation * clip(v_mean - adaptation_threshold, 0 * mV, inf * mV) : 1
        """,
        "threshold": "v >= threshold",
        "reset": "v = 0 * mV",
    }

    def start(self) -> State:
        u = _adapted_rest_mv(self.config.gamma_cells) if self.membrane.adapts else 0.0
        return u, u, 0.0

    def step(self, state: Any, conductance: Any, dt_ms: Any) -> tuple[Any, Any]:
        u, u_bar, sigma_bar = state
        cell, synapses, membrane = self.config.gamma_cells, self.config.synapses, self.membrane
        leak = np.where(membrane.adapts, cell.adapting_leak, 1.0)
        rest = np.where(membrane.adapts, cell.adapting_rest_mv, 0.0)
        sigma_0 = np.where(membrane.adapts, cell.adaptation_per_mv, 0.0)
        shunt = leak + equations.adaptation(u_bar, cell.adaptation_threshold_mv, sigma_0)
        drive, reversal = membrane.injected_mv + leak * rest, synapses.reversal_mv
        drive = equations.inhibited(drive, sigma_bar, synapses.inhibition, reversal)
        # A cell that does not adapt keeps no mean, and so is soon at rest, and can be skipped.
        u_bar = membrane.adapts * equations.mean_voltage(u_bar, u, cell.tau_adapt_ms, dt_ms)
        sigma_bar = equations.feedforward(sigma_bar, conductance, synapses.inhibition_ms, dt_ms)
        u, fired = equations.gamma_cell(
            u, drive, conductance, shunt, reversal, membrane.tau_ms, membrane.threshold_mv, dt_ms
        )
        return (u, u_bar, sigma_bar), fired


def _adapted_rest_mv(cell: GammaCells) -> float:
    """An adapting cell's voltage with no input: leak (rest - u) = adaptation (u - threshold) u."""
    if cell.adapting_rest_mv <= cell.adaptation_threshold_mv or not cell.adaptation_per_mv:
        return cell.adapting_rest_mv
    leak, adaptation = cell.adapting_leak, cell.adaptation_per_mv
    half = (cell.adaptation_threshold_mv - leak / adaptation) / 2
    return float(half + np.sqrt(half**2 + leak * cell.adapting_rest_mv / adaptation))
