"""Named random streams: each depends on the seed and its name, never on what else is drawn."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Ints


@dataclass(frozen=True)
class Stream:
    """A source of randomness, which components are given. It holds no state.

    `child(name)` gives an independent stream, `generator()` a NumPy generator that always starts
    in the same place, and `uniform(ids, low, high)` one number for each id.

    Args:
        seed: The run's seed.
        path: The names that lead to this stream.

    Examples:
        >>> import mae_cli as mae
        >>> phases = mae.Stream(seed=1).child("phases")
        >>> phases.generator().random() == phases.generator().random()
        True
    """

    seed: int
    path: tuple[int, ...] = ()

    def child(self, *names: str | int) -> "Stream":
        keys = (zlib.crc32(n.encode()) if isinstance(n, str) else int(n) for n in names)
        return Stream(self.seed, (*self.path, *keys))

    def of_cue(self, cue: str | None) -> "Stream":
        """The stream for a cue, or this one if there is none. No two cues share a stream."""
        return self if cue is None else self.child("cue", *cue.encode())

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=self.path))

    def integer(self) -> int:
        """A seed for a whole run, short enough for a spreadsheet to keep exactly."""
        return int(self.bits(np.zeros(1, np.int64))[0]) % 10**15

    def bits(self, ids: Ints) -> NDArray[np.uint64]:
        """64 bits for each cell id (SplitMix64), whichever other cells are asked for."""
        key = np.random.SeedSequence(self.seed, spawn_key=self.path).generate_state(1, np.uint64)
        z = ids.astype(np.uint64)
        z *= np.uint64(0x9E3779B97F4A7C15)
        z += key
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            z ^= z >> np.uint64(shift)
            z *= np.uint64(multiplier)
        z ^= z >> np.uint64(31)
        return z

    def uniform(self, ids: Ints, low: float, high: float) -> Floats:
        if low == high:
            return np.full(ids.shape, low)
        return low + (high - low) * 2.0**-53 * (self.bits(ids) >> np.uint64(11)).view(np.int64)
