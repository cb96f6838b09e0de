"""Filtering of counts that are mostly zero."""

import numpy as np
from numpy.typing import NDArray

from mae_cli.kernels.jit import kernel


@kernel
def convolved(
    counts: NDArray[np.int64], response: NDArray[np.float64], every: int
) -> NDArray[np.float64]:
    """`np.convolve(counts, response)[:counts.size:every]`, at a cost that follows the counts."""
    result = np.zeros(-(-counts.size // every))
    for row in range(counts.size):
        if counts[row]:
            end = min(result.size, -(-(row + response.size) // every))
            for sample in range(-(-row // every), end):
                result[sample] += counts[row] * response[sample * every - row]
    return result
