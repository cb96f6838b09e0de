"""What the readers of C3D and EDF files share."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mae_cli._util.messages import InputError
from mae_cli.config.protocol import Source


@contextmanager
def read_as(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises into a refusal. Its warnings give way to the reader's own."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a foreign or damaged file
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: not {kind} file that can be read ({cause})") from None


def window_s(path: Path, source: Source, length_s: float) -> tuple[float, float]:
    """The part that need be read."""
    if not length_s > 0:
        raise InputError(f"{path}: holds no samples")
    if source.start_s >= length_s:
        raise InputError(f"{path}: ends at {length_s:g} s, before --start")
    last_s = source.start_s + (source.duration_s or math.inf)
    return max(source.start_s, 0), min(max(last_s, 0), length_s)
