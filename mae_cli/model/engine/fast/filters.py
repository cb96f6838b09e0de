"""Filtering of counts that are mostly zero."""

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli.model.engine.fast.jit import kernel


def convolved(counts: Ints, response: Floats, every: int) -> Floats:
    result = np.zeros(-(-counts.size // every))
    _add_responses(counts, response, every, result)
    return result


@kernel
def _add_responses(counts: Ints, response: Floats, every: int, result: Floats) -> None:
    for row in range(counts.size):
        if counts[row]:
            end = min(result.size, -(-(row + response.size) // every))
            for sample in range(-(-row // every), end):
                result[sample] += counts[row] * response[sample * every - row]
