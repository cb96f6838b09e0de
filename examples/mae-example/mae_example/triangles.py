"""A clock whose units each ramp up to their own moment, and down again."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import mae_cli as mae


class Triangles(mae.Clock):
    rise_s: float = Field(2.0, gt=0, description="From silence to the peak.")
    fall_s: float = Field(2.0, gt=0, description="From the peak to silence.")

    def rates(self, times_s: NDArray, dial: mae.Dial, stream: mae.Stream) -> NDArray:
        since_peak_s = times_s[:, None] - dial.centres_s
        rising = 1 + since_peak_s / self.rise_s
        falling = 1 - since_peak_s / self.fall_s
        return np.maximum(np.minimum(rising, falling), 0)
