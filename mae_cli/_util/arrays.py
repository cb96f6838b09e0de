"""Short names for the commonest types of array, and a few things that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Ints32 = NDArray[np.int32]
DENSE = 16  # marking values is quicker than sorting them, if they span under this many each


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """The first and end positions of each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, end) for first, end in edges.tolist()]


def distinct(values: Array) -> Ints:
    """The different values among some whole numbers from 0. It is quicker than `np.unique`."""
    if values.size and values.max() < DENSE * values.size:
        present = np.zeros(values.max() + 1, bool)
        present[values] = True
        return np.flatnonzero(present)
    values = np.sort(values).astype(np.int64, copy=False)
    return values[np.diff(values, prepend=-1) != 0]


def starts_of(sizes: Array) -> Ints:
    """Where groups of these sizes start if laid end to end, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def places_within(sizes: Array) -> Ints:
    """Each member's place in its own group, for groups of these sizes laid end to end."""
    return ranges_from(np.zeros(len(sizes), np.int64), sizes)


def ranges_from(firsts: Ints, sizes: Array) -> Ints:
    """The numbers that count up from each of `firsts`, laid end to end."""
    starts = starts_of(sizes)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], sizes)


def groups_of(sizes: ArrayLike) -> Ints:
    """Each member's group, for groups of these sizes laid end to end."""
    return np.repeat(np.arange(np.size(sizes)), np.asarray(sizes, np.int64))


def gathered(starts: Ints, values: Array, groups: Ints) -> tuple[Ints, Array]:
    """The starts and the values of some of the groups in `values`, in the order given."""
    sizes = starts[groups + 1] - starts[groups]
    return starts_of(sizes), values[ranges_from(starts[groups], sizes)]
