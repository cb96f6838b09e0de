"""Adaptive exponential integrate-and-fire (Brette and Gerstner, 2005), on the S cells' membrane."""

from collections.abc import Mapping
from typing import Any, ClassVar

from numpy import float32 as f32
from pydantic import Field

from mae_cli.components import register
from mae_cli.model.cells.neurons.base import Neuron, State

PEAK_SLOPES = 5  # a spike is counted this far beyond the point of no return
SQUARINGS, LOWEST_POWER = 5, -20


def _exp(x: Any) -> Any:
    """To 1 part in 10,000 up to the peak. Unlike `math.exp`, it works on whole vectors."""
    x = max(x, f32(LOWEST_POWER)) * f32(2.0**-SQUARINGS)
    power = f32(1) + x * (f32(1) + x * (f32(1 / 2) + x * (f32(1 / 6) + x * f32(1 / 24))))
    for _ in range(SQUARINGS):
        power *= power
    return power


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
        upswing = self.slope_mv * _exp((v - cell.threshold_mv) / self.slope_mv - f32(1))
        pull = drive_mv - v - inhibition * v + upswing - w
        w += dt_ms / self.tau_adapt_ms * (self.coupling * (v - cell.rest_mv) - w)
        v += dt_ms / cell.tau_ms * pull
        if v >= cell.threshold_mv + f32(1 + PEAK_SLOPES) * self.slope_mv:
            return (f32(0), w + self.increment_mv), True
        return (v, w), False
