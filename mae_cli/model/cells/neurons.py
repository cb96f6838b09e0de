"""Neurons: what an S cell is, and a γ cell while it learns."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from mae_cli.config.components import register
from mae_cli.model import equations
from mae_cli.model.cells.parts import Part, PartCode, State

PEAK_SLOPES = 5  # a spike is counted this far beyond the point of no return


class Membrane(NamedTuple):
    """One cell's values of the `s_cells` keys."""

    tau_ms: Any
    threshold_mv: Any
    rest_mv: Any


class Neuron(Part):
    """The base of a neuron: the S cells, and the γ cells while they learn.

    Define `start` and `step`. Annotated class attributes are the neuron's parameters, which a
    config sets under `s_cells.parameters`; they must be numbers. `step` is compiled. It may use
    arithmetic, `if`, `math`, NumPy, its parameters, `self.membrane`, the numbers of `self.config`,
    and the numbers and functions of its module. It may call no other method.

    Attributes:
        brian2: For `to_brian2`: the `model`, `threshold` and `reset` of the same neuron. If it
            has more than two variables, `state` names them in the order of `start`, as "v, w, u".

    Examples:
        >>> import mae_cli as mae
        >>> @mae.register("neuron", "shallow")
        ... class Shallow(mae.Neuron):
        ...     reset_mv: float = 2.0
        ...     def start(self):
        ...         return (0.0,)
        ...     def step(self, state, drive_mv, inhibition, dt_ms):
        ...         (v,) = state
        ...         v += dt_ms / self.membrane.tau_ms * (drive_mv - v - inhibition * v)
        ...         fired = v >= self.membrane.threshold_mv
        ...         return (self.reset_mv if fired else v,), fired
        >>> run = mae.learn(settings={"s_cells.neuron": "shallow"})
        >>> mae.score(mae.play(run)).order_correlation > 0.9
        True
    """

    def start(self) -> State:
        """The state at rest, as a tuple of numbers. The first is the voltage, in mV."""
        raise self.missing("start")

    def step(
        self, state: State, drive_mv: float, inhibition: float, dt_ms: float
    ) -> tuple[State, bool]:
        """The state one step later, after any reset; and whether the cell fired.

        After a spike, the voltage is held for `s_cells.refractory_ms`, while the rest moves on.

        Args:
            state: As `start` gives it, in 32-bit numbers.
            drive_mv: Rest, bias, input, the rhythm's current and noise. The built-in neuron
                would settle at this voltage, and fires if it is above 20 mV.
            inhibition: The rhythm's conductance, in units of the leak.
            dt_ms: The length of the step.
        """
        raise self.missing("step")

    @property
    def membrane(self) -> Membrane:
        """`tau_ms`, `threshold_mv` and `rest_mv` of `s_cells`. In `step`, the cell's own."""
        s: Any = self.config.s_cells
        return Membrane(s.tau_ms, s.threshold_mv, s.rest_mv)

    def code(self) -> PartCode:
        """What an engine needs in order to run this neuron."""
        return PartCode.of(self, Neuron.step)


@register("neuron", "lif")
class LeakyIntegrateAndFire(Neuron):
    """The paper's neuron: leaky integrate-and-fire."""

    _takes_arrays: ClassVar[bool] = True
    brian2: ClassVar[Mapping[str, str]] = {
        "model": "dv/dt = (drive - v - inhibition * v) / tau : volt (unless refractory)",
        "threshold": "v >= threshold",
        "reset": "v = 0 * mV",
    }

    def start(self) -> State:
        return (0.0,)

    def step(self, state: Any, drive_mv: Any, inhibition: Any, dt_ms: Any) -> tuple[Any, Any]:
        (u,) = state
        cell = self.membrane
        u, fired = equations.s_cell(u, drive_mv, inhibition, cell.tau_ms, cell.threshold_mv, dt_ms)
        return (u,), fired


@register("neuron", "adex")
class AdaptiveExponential(Neuron):
    """The upswing starts one slope above the threshold, so it fires from the same drive as lif."""

    slope_mv: float = Field(0.2, ge=0.01, le=10, description="How gently a spike begins.")
    increment_mv: float = Field(0.1, ge=0, le=100, description="Adaptation that a spike adds.")
    coupling: float = Field(0.0, ge=-1, le=10, description="Adaptation for each mV above rest.")
    tau_adapt_ms: float = Field(100.0, ge=2, le=10_000, description="Decay of the adaptation.")

    brian2: ClassVar[Mapping[str, str]] = {
        "model": """
            dv/dt = (drive - v - inhibition * v + upswing - w) / tau : volt (unless refractory)
            dw/dt = (coupling * (v - rest) - w) / (tau_adapt_ms * ms) : volt
            upswing = slope_mv * mV * exp((v - threshold) / (slope_mv * mV) - 1) : volt
        """,
        "threshold": f"v >= threshold + {1 + PEAK_SLOPES} * slope_mv * mV",
        "reset": "v = 0 * mV; w += increment_mv * mV",
    }

    def start(self) -> State:
        s = self.config.s_cells
        above_rest = s.bias_mv / max(1 + self.coupling, 1)
        return min(s.rest_mv + above_rest, s.threshold_mv), self.coupling * above_rest

    def step(self, state: Any, drive_mv: Any, inhibition: Any, dt_ms: Any) -> tuple[Any, bool]:
        (v, w), cell = state, self.membrane
        upswing = self.slope_mv * np.exp((v - cell.threshold_mv) / self.slope_mv - 1)
        pull = drive_mv - v - inhibition * v + upswing - w
        w += dt_ms / self.tau_adapt_ms * (self.coupling * (v - cell.rest_mv) - w)
        v += dt_ms / cell.tau_ms * pull
        if v >= cell.threshold_mv + (1 + PEAK_SLOPES) * self.slope_mv:
            return (0.0, w + self.increment_mv), True
        return (v, w), False
