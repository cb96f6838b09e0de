"""A γ cell with a slow current that depolarisation unblocks, like NMDA's. It does not adapt."""

from math import exp

import mae_cli as mae


@mae.register("gamma_cell", "slow_current")
class SlowCurrent(mae.GammaCell):
    share: float = 0.5  # the slow conductance, if unblocked, as a share of the mean fast one
    tau_ms: float = 50.0
    brian2 = {"threshold": "v >= threshold", "reset": "v = 0 * mV", "model": """
        dv/dt = (opened * (reversal - v) - v - feedforward) / tau : volt (unless refractory)
        opened = ampa + share * bound / (1 + 15.8 * exp(-0.062 * v / mV)) : 1
        dbound/dt = (ampa - bound) / (tau_ms * ms) : 1"""}  # fmt: skip

    def start(self) -> tuple:
        return 0.0, 0.0, 0.0

    def step(self, state: tuple, conductance: float, dt_ms: float) -> tuple:
        u, bound, recent = state
        cell, keys = self.membrane, self.config.synapses
        opened = conductance + self.share * bound / (1 + 15.8 * exp(-0.062 * u))  # Jahr, Stevens
        inward = opened * (keys.reversal_mv - u) - keys.inhibition * recent * keys.reversal_mv
        u += dt_ms / cell.tau_ms * (inward - u)
        bound += dt_ms / self.tau_ms * (conductance - bound)
        recent += dt_ms / keys.inhibition_ms * (conductance - recent)
        return (0.0 if u >= cell.threshold_mv else u, bound, recent), u >= cell.threshold_mv
