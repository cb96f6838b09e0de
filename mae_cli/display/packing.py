"""Arrays as text that a page's script unpacks."""

import base64

import numpy as np
from numpy.typing import ArrayLike

TOP, MISSING = 254, 255  # of a value that is packed into a byte


def packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def as_bytes(shares: ArrayLike) -> str:
    """Values from 0 to 1, or NaN."""
    return packed(np.nan_to_num(np.rint(TOP * np.clip(shares, 0, 1)), nan=MISSING), "u1")
