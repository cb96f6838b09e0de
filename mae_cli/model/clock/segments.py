"""Long silences are not simulated, so that a run costs what its notes do."""

import numpy as np

from mae_cli._util.arrays import Floats, runs_of
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.clock.passes import SETTLE_MS
from mae_cli.model.clock.trajectory import Dial, Trajectory

LONG_SILENCE_S = 20.0


def silences_s(
    config: ModelConfig, dial: Dial, starts_s: Floats, ends_s: Floats, speed: float = 1.0
) -> Floats:
    """The long times that lie far from some spans, as rows of a start and an end."""
    if not dial.local or not config.s_cells.skip_silent or not starts_s.size:
        return np.empty((0, 2))
    order = np.argsort(starts_s)
    # The pass's own ends stand for the spans before the first and after the last.
    before_s = np.maximum.accumulate(np.append(0, ends_s[order]))
    after_s = np.append(starts_s[order], dial.extent_s)
    margin_s = dial.lead_in_s + dial.reach_s + speed * SETTLE_MS / 1000
    silent = after_s - before_s > LONG_SILENCE_S + 2 * margin_s
    return np.column_stack([before_s[silent] + margin_s, after_s[silent] - margin_s])


def busy_share(config: ModelConfig, dial: Dial, starts_s: Floats, ends_s: Floats) -> float:
    """The share of a pass that is simulated."""
    skipped_s = np.diff(silences_s(config, dial, starts_s, ends_s)).sum()
    return float(1 - skipped_s / dial.pass_s)


def segments_around(
    config: ModelConfig, whole: Trajectory, starts_s: Floats, ends_s: Floats
) -> list[Trajectory]:
    """The parts of a pass that lie near some spans of the sequence's own time."""
    path, steady = whole.path, whole.path.is_steady and not whole.path.wander_s.size
    speed = abs(whole.speed) if steady else float(abs(path.speeds).max())
    edges_s = silences_s(config, whole.dial, starts_s, ends_s, speed).ravel()
    if not edges_s.size:
        return [whole]
    if steady:
        since = np.sort((edges_s - path.start_s) / whole.speed) * 1000 / config.dt_ms
        edges = np.array([0, *(whole.lead_in + since.astype(np.int64)), whole.steps])
    else:
        busy = np.searchsorted(edges_s, whole.row_times_s()) % 2 == 0
        edges = whole.hold * np.array(runs_of(busy), np.int64)
    spans = [
        span for span in np.clip(edges, 0, whole.steps).reshape(-1, 2).tolist() if span[0] < span[1]
    ]
    return [whole.part(n, *span) for n, span in enumerate(spans or [(0, whole.hold)])]
