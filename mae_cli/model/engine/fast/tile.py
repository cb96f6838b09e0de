"""A tile: the numbers of some neighbouring cells, laid out so that they stay in the L1 cache."""

from numpy import uint32 as u32

from mae_cli.model.engine.arguments import MULTIPLIER
from mae_cli.model.engine.fast.jit import VECTOR_BYTES, inline

TILE = 512  # cells
LANES = max(VECTOR_BYTES, 32)  # four vectors' cells step side by side, so that their sums overlap
FEWEST_LANES = 16  # for the cells that are left over
WIDTHS = tuple(sorted({FEWEST_LANES, 2 * FEWEST_LANES, LANES}))
ROW = TILE + LANES + 16  # rows of a power of two would share the cache's sets
# Cells take a word of steps at a time, and then their spikes are gathered. A word is cut into
# spans, within each of which the rates hold.
WORD, SPANS = 32, 11
# Where each row starts. FREE is the first step after the refractory period. FIRED has a bit for
# each of the last 32 steps, with the newest lowest. RATES has a row for each span, and a neuron
# with more state than V has further rows after that. For a user's neuron, K holds tau in ms, and
# NOISE is in mV of drive.
GAIN, K, NOISE, THRESHOLD, RANDOM, INCREMENT, FREE, FIRED, RATES = range(0, 9 * ROW, ROW)
V = RATES + SPANS * ROW


@inline
def drawn(random: u32, increment: u32) -> u32:
    return u32(random * u32(MULTIPLIER) + increment)
