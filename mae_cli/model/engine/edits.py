"""Notice edits to the equations, so that none is ignored without a word."""

import ast
import hashlib
import inspect
import logging
import textwrap
from collections.abc import Callable
from functools import cache
from typing import Any

from mae_cli.config import components
from mae_cli.config.circuit import LIF
from mae_cli.model import equations

LIF_STEP = "the lif neuron's step"
# A digest of each equation's code, without its comments. After changing an equation in both
# engines, put its new digest here: a test prints it.
RELEASED = {
    "s_cell": "9bc40a4c",
    "theta_pulse": "39bdc791",
    "synapse": "ab12ecf1",
    "efficacy": "e71fd45b",
    "gamma_cell": "56d021be",
    "feedforward": "196cfa95",
    "mean_voltage": "a6af509c",
    "adaptation": "1471e93e",
    "reward": "ec22b34e",
    "most_rewarded": "8645324c",
    "calcium": "dce5a000",
    "ring_weights": "7c39086f",
    "ring": "79c69d29",
    "decoder_current": "6c620cfd",
    "decoder_smoothing": "934e0109",
    "coupling": "5caca422",
    LIF_STEP: "29b62cf7",
}
SHARED = {"theta_pulse", "reward", "decoder_current", "decoder_smoothing"}  # by both engines
S_CELL = {"s_cell", LIF_STEP}


def digests() -> dict[str, str]:
    lif: Any = components.find("neuron", LIF)
    functions = vars(equations) | {LIF_STEP: lif.step}
    return {name: _digest(functions.get(name)) for name in RELEASED}


def edited() -> dict[str, str]:
    """The equations that differ from the released ones, with their present digests."""
    return {name: digest for name, digest in digests().items() if digest != RELEASED[name]}


def warn_of_stale_copies() -> None:
    if stale := tuple(name for name in edited() if name not in SHARED):
        _warn_once(stale)


@cache
def _warn_once(names: tuple[str, ...]) -> None:
    logging.getLogger("mae").warning(
        f"the fast engine differs from {equations.__file__}: it does not follow your edit of "
        f"{' and '.join(names)}. To run the equations as they are written, use --set engine=plain"
    )


@cache
def _digest(function: Callable[..., Any]) -> str:
    try:
        definition: Any = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
        if ast.get_docstring(definition):
            del definition.body[0]
    except (OSError, SyntaxError, TypeError):  # it was removed, or replaced from a prompt
        return repr(function)
    return hashlib.sha256(ast.unparse(definition).encode()).hexdigest()[:8]
