"""The paper's rule: a symmetric Mexican hat."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mae_cli.components import register
from mae_cli.model import equations
from mae_cli.model.learning.rules.base import Rule


@register("rule", "stdp")
class MexicanHat(Rule):
    def window(self, lag_ms: NDArray[np.float64]) -> ArrayLike:
        rule = self.config.learning
        return equations.reward(lag_ms, rule.centre_ms, rule.surround_ms, rule.surround_weight)
