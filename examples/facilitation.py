"""The paper's depressing synapse, with facilitation. Use it with `--plugin`."""

from math import exp

import mae_cli as mae


@mae.register("synapse", "facilitating")
class Facilitating(mae.Synapse):
    increment: float = 0.1  # the share by which a spike strengthens those that follow
    tau_ms: float = 50.0
    brian2 = {
        "model": """dready/dt = (1 - ready) / recovery : 1 (event-driven)
                    dboost/dt = -boost / (tau_ms * ms) : 1 (event-driven)""",
        "on_pre": """slow_post += ready * (1 + boost); fast_post += ready * (1 + boost)
                     ready *= 1 - depression; boost += increment""",
        "state": "ready, boost",
    }

    def start(self) -> tuple:
        return 1.0, 0.0

    def spike(self, state: tuple, interval_ms: float) -> tuple:
        ready, boost = state
        keys = self.config.synapses
        ready = 1 - (1 - ready) * exp(-interval_ms / keys.recovery_ms)
        boost *= exp(-interval_ms / self.tau_ms)
        return (ready * (1 - keys.depression), boost + self.increment), ready * (1 + boost)
