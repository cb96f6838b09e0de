"""The ring attractor. Its weights are few patterns, so a step costs far less than their product."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.user_code import fingerprint
from mae_cli.model import equations
from mae_cli.model.engine.arguments import RingPass
from mae_cli.model.engine.fast.calling import run_loop
from mae_cli.model.engine.fast.compiling import STATE, Loop, Rows, empty_rows, loop_for
from mae_cli.model.engine.fast.jit import inline, kernel
from mae_cli.model.engine.fast.trace import REAL, Tape, Traced, UntraceableError

RINGS = 3
DRIVE, PRODUCTS = 2, 3  # rows; each matrix has one for its product
SMALLEST = 1e-12  # below this a rate is dropped, and so is a pattern, as a share of the weights


def run_ring(run: RingPass, units: int) -> tuple[Floats32, Floats]:
    ring, places = run.ring, np.linspace(0, 2 * np.pi, run.cue.size, endpoint=False)
    weights = (run.cue.size, ring.e_to_i, ring.i_to_e, math.radians(ring.offset_deg))
    rings, targets, sources = _patterns(*weights, fingerprint(equations.ring_weights))
    loop = loop_for(_step, equations.ring, SimpleNamespace(ring=ring, dt_ms=run.dt_ms))
    rates, angles = np.empty((run.biases.size, units), np.float32), np.empty(run.biases.size)
    rows, circle = empty_rows(STATE + RINGS, places.size), (np.cos(places), np.sin(places))
    _integrate_ring(
        loop, rings, targets, sources, run.cue, run.cue_steps, run.biases, run.wanted,
        run.correction, run.steps_a_row, *circle, rows, np.zeros(1), rates, angles,
    )  # fmt: skip
    return rates, angles


@lru_cache
def _patterns(units: int, e_to_i: float, i_to_e: float, offset: float, _code: str) -> Any:
    """Each matrix as a sum of columns times rows, by elimination. A cosine needs three of each."""
    angles, found = np.linspace(0, 2 * np.pi, units, endpoint=False), []
    for number, left in enumerate(np.array(equations.ring_weights(angles, e_to_i, i_to_e, offset))):
        least = SMALLEST * abs(left).max()
        while abs(left.flat[largest := abs(left).argmax()]) > least:
            i, j = divmod(largest, units)
            found.append((number, left[:, j].copy(), left[i] / left[i, j]))
            left -= np.outer(*found[-1][1:])
    return tuple(map(np.array, zip(*found, strict=True)))


class _Weights:
    """Stands for one ring's matrix. The kernel finds its product with that ring's rates."""

    def __init__(self, tape: Tape, ring: int) -> None:
        self.tape, self.ring = tape, ring

    def __matmul__(self, rates: Traced) -> Traced:
        if rates.number != self.tape.row(STATE + self.ring).number:
            raise UntraceableError("each matrix must multiply its own ring's rates, as they are")
        return self.tape.row(PRODUCTS + self.ring)


def _step(tape: Tape, ring: Callable[..., Any], given: Any) -> Rows:
    def call() -> tuple[Any, ...]:
        rates = np.array([tape.row(STATE + n) for n in range(RINGS)], object)
        weights = [_Weights(tape, n) for n in range(RINGS)]
        bias = tape.note("series", REAL, detail=(0, 1))
        constants = given.ring.i_to_i, given.ring.tau_ms, given.dt_ms
        return tuple(ring(rates, weights, tape.row(DRIVE), bias, *constants))

    return {STATE + n: np.where(abs(r) > SMALLEST, r, 0) for n, r in enumerate(tape.follow(call))}


@partial(inline, fastmath={"reassoc"})
def _dot(rates: Floats, pattern: Floats) -> float:
    total = 0.0
    for j in range(pattern.size):
        total += rates[j] * pattern[j]
    return total


@kernel
def _integrate_ring(
    loop: Loop, rings: Ints, targets: Floats, sources: Floats, cue: Floats, cue_steps: int,
    biases: Floats, wanted: Floats, correction: float, steps_a_row: int, cos: Floats, sin: Floats,
    rows: Floats, bias: Floats, rates: Floats32, angles: Floats,
) -> None:  # fmt: skip
    """Fill `rates` and `angles`."""
    for step in range(angles.size * steps_a_row):
        if step % steps_a_row == 0:
            row = step // steps_a_row
            angles[row] = math.atan2(_dot(rows[STATE], sin), _dot(rows[STATE], cos))
            bias[0] = biases[row]
            if wanted.size and step >= cue_steps:
                bias[0] += correction * ((wanted[row] - angles[row] + np.pi) % (2 * np.pi) - np.pi)
            for j in range(rates.shape[1]):
                rates[row, j] = rows[STATE, j]
        for j in range(cue.size):
            rows[DRIVE, j] = cue[j] if step < cue_steps else 1.0
            rows[PRODUCTS, j] = rows[PRODUCTS + 1, j] = rows[PRODUCTS + 2, j] = 0.0
        for pattern, ring in enumerate(rings):
            strength, product = _dot(rows[STATE + ring], sources[pattern]), rows[PRODUCTS + ring]
            for j in range(cue.size):
                product[j] += strength * targets[pattern, j]
        run_loop(loop, (rows, rows, bias), (cue.size, 0, 1, 0, 1))
