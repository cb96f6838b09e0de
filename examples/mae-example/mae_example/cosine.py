"""An STDP window with no net area, so that fast S cells gain nothing by their rate alone."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import mae_cli as mae


class Cosine(mae.Rule):
    period_ms: float = Field(30.0, gt=0, description="From one trough to the other.")

    def reach_ms(self) -> float:
        return self.period_ms

    def window(self, lag_ms: NDArray) -> NDArray:
        phase = 2 * np.pi * lag_ms / self.period_ms
        taper = np.cos(phase / 4) ** 2
        return taper * np.cos(phase)
