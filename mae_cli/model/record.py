"""Putting what was simulated, column by column and segment by segment, into one trial."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mae_cli.config.experiment import ModelConfig
from mae_cli.model.clock.trajectory import Trajectory
from mae_cli.model.network import Trial
from mae_cli.model.spikes import Spikes


@dataclass(frozen=True, eq=False)
class ColumnSpikes:
    """One column's spikes in one segment, timed from its start. S and theta are the first's."""

    segment: Trajectory
    gamma: Spikes
    s: Spikes = field(default_factory=lambda: Spikes(np.empty(0), np.empty(0, np.int64)))
    theta_ms: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))


def trial_of(
    config: ModelConfig, whole: Trajectory, parts: list[ColumnSpikes], replay: int | None = None
) -> Trial:
    dt = config.dt_ms
    gamma, s, theta_ms = [], [], []
    for part in parts:
        start_ms = part.segment.first * dt
        gamma.append(Spikes(part.gamma.times_ms + start_ms, part.gamma.ids))
        if part.s.ids.size:
            s.append(Spikes(part.s.times_ms + start_ms, part.s.ids) if start_ms else part.s)
        theta_ms.append(part.theta_ms + start_ms)
    timing = whole.lead_in * dt, whole.steps * dt, float(whole.velocity), float(whole.speed)
    # There are many S spikes, and those of one part are already in order.
    all_s = s[0] if len(s) == 1 else Spikes.joined(s, dt)
    return Trial(Spikes.joined(gamma, dt), all_s, np.concatenate(theta_ms), *timing, replay)
