"""The calcium variable and the STDP reward."""

import numpy as np
from numpy.typing import NDArray

from mae_cli.kernels.jit import kernel

Steps = NDArray[np.int32]


@kernel
def calcium_bursts(
    steps: Steps, tau: float, tau_smooth: float, threshold: float
) -> NDArray[np.int64]:
    """Number each spike by how often smoothed calcium has fallen through `threshold` before it."""
    burst = np.zeros(steps.size, np.int64)
    calcium = smooth = 0.0
    for s in range(1, steps.size):
        calcium += 1
        burst[s] = burst[s - 1]
        for _ in range(steps[s] - steps[s - 1]):
            before = smooth
            smooth += (calcium - smooth) / tau_smooth
            calcium -= calcium / tau
            if before >= threshold > smooth:
                burst[s] = burst[s - 1] + 1
            if calcium < 1e-6 and smooth < 1e-6:
                break
    return burst


@kernel
def add_rewards(
    post: Steps,
    window: NDArray[np.float32],
    starts: NDArray[np.int64],
    steps: Steps,
    reward: NDArray[np.float64],
) -> None:
    """Add to each S cell's `reward` the STDP `window` summed over all its pairs with `post`.

    The γ spikes are convolved with the window once; an S spike then costs one look-up.
    """
    reach = window.size // 2
    first = post[0] - reach
    field = np.zeros(post[-1] - post[0] + window.size, np.float32)
    for spike in post:
        part = field[spike - post[0] :]
        for j in range(window.size):
            part[j] += window[j]
    for cell in range(reward.size):
        low, end = starts[cell], starts[cell + 1]
        high = end
        while low < high:
            middle = (low + high) // 2
            if steps[middle] < first:
                low = middle + 1
            else:
                high = middle
        total = 0.0
        while low < end and steps[low] - first < field.size:
            total += field[steps[low] - first]
            low += 1
        reward[cell] += total
