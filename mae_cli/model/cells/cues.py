"""How a cue deals the S cells among the P cells, as time cells remap. It is ours."""

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.seeds import Stream

MOST_STRATA, FEWEST_IN_A_STRATUM = 64, 16


def places(peak_currents: Floats, overlap: float, stream: Stream, cue: str) -> Ints:
    """For each cell: the number of the cell whose field it has under this cue.

    Cells trade places only with others of nearly their own gain, so that each field still drives
    cells of every gain. A share `overlap` of them keep their own place under every cue.
    """
    ids = np.arange(peak_currents.size)
    moving = ids[stream.child("kept").uniform(ids, 0, 1) >= overlap]
    moving = moving[np.argsort(peak_currents[moving], kind="stable")]
    strata = min(max(moving.size // FEWEST_IN_A_STRATUM, 1), MOST_STRATA)
    stratum = np.arange(moving.size) * strata // max(moving.size, 1)
    ids[moving] = moving[np.argsort(stratum + stream.of_cue(cue).uniform(moving, 0, 1))]
    return ids
