"""How much of a signal is slow enough to replay, and the amplitude of one that is not."""

import numpy as np

from mae_cli._util.arrays import Floats

FOLLOWED_S = 0.03  # this smoothing halves a wave of about 12 Hz, as the circuit does
BASELINE_S, ENVELOPE_S = 0.1, 0.06
PASSES = 3  # of a running mean, which together are nearly a Gaussian of half its width


def followed_share(times_s: Floats, values: Floats) -> float:
    """The share of the variance that lies in changes slow enough for the circuit."""
    if not np.nanmax(values) > np.nanmin(values):
        return 1.0
    centred = values - np.nanmean(values)
    return float(
        1 - np.nanvar(centred - _smoothed(times_s, centred, FOLLOWED_S)) / np.nanvar(centred)
    )


def envelope(times_s: Floats, values: Floats) -> Floats:
    """The mean distance from the signal's own slow baseline."""
    centred = values - np.nanmean(values)
    return _smoothed(times_s, abs(centred - _smoothed(times_s, centred, BASELINE_S)), ENVELOPE_S)


def _smoothed(times_s: Floats, values: Floats, width_s: float) -> Floats:
    """Times need not be even. A missing value stays missing."""
    known = np.isfinite(values)
    known_s, running = times_s[known], values[known]
    first = np.searchsorted(known_s, known_s - width_s / 2, "right")
    end = np.searchsorted(known_s, known_s + width_s / 2)
    for _ in range(PASSES):
        sums = np.append(0, np.cumsum(running))
        running = (sums[end] - sums[first]) / (end - first)
    smoothed = np.full(values.size, np.nan)
    smoothed[known] = running
    return smoothed
