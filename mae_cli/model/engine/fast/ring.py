"""One excitatory and two inhibitory rings of threshold-linear rate units."""

import math

import numpy as np

from mae_cli._util.arrays import Floats, Floats32
from mae_cli.model.engine.arguments import RingPass
from mae_cli.model.engine.fast.jit import inline, kernel

SMALLEST = 1e-12  # below this a rate is dropped, since denormal numbers are slow


def run_ring(run: RingPass, units: int) -> tuple[Floats32, Floats]:
    ring, n, offset = run.ring, run.cue.size, math.radians(run.ring.offset_deg)
    rates, angles = np.empty((run.biases.size, units), np.float32), np.empty(run.biases.size)
    places = 2 * np.pi * np.arange(n) / n
    weights = (ring.e_to_i / n, ring.i_to_e / n, ring.i_to_i, math.cos(offset), math.sin(offset))
    _integrate_ring(
        run.cue, run.cue_steps, run.biases, run.wanted, run.correction, run.dt_ms / ring.tau_ms,
        weights, run.steps_a_row, np.cos(places), np.sin(places),
        np.zeros(n), np.zeros(n), np.zeros(n), rates, angles,
    )  # fmt: skip
    return rates, angles


@inline
def _relax(rate: float, drive: float, k: float) -> float:
    rate += k * ((drive if drive > 0 else 0.0) - rate)
    return rate if rate > SMALLEST else 0.0


@kernel
def _integrate_ring(
    cue: Floats, cue_steps: int, biases: Floats, wanted: Floats, correction: float, k: float,
    weights: tuple[float, ...], steps_a_row: int, cos: Floats, sin: Floats,
    e: Floats, ahead: Floats, behind: Floats, rates: Floats32, angles: Floats,
) -> None:  # fmt: skip
    """Fill `rates` and `angles`. `k` is dt / tau.

    The weights are raised cosines, so a ring acts on another only through its mean and its first
    Fourier mode. A step then costs O(units), and not O(units²).
    """
    up, down, i_to_i, cos_offset, sin_offset = weights
    bias = 0.0
    for step in range(angles.size * steps_a_row):
        e_sum = e_cos = e_sin = i_sum = i_cos = i_sin = gap_cos = gap_sin = 0.0
        for j in range(cue.size):
            both, gap = ahead[j] + behind[j], ahead[j] - behind[j]
            e_sum, e_cos, e_sin = e_sum + e[j], e_cos + e[j] * cos[j], e_sin + e[j] * sin[j]
            i_sum, i_cos, i_sin = i_sum + both, i_cos + both * cos[j], i_sin + both * sin[j]
            gap_cos, gap_sin = gap_cos + gap * cos[j], gap_sin + gap * sin[j]
        if step % steps_a_row == 0:
            row = step // steps_a_row
            angles[row], bias = math.atan2(e_sin, e_cos), biases[row]
            if wanted.size and step >= cue_steps:
                bias += correction * ((wanted[row] - angles[row] + np.pi) % (2 * np.pi) - np.pi)
            for j in range(rates.shape[1]):
                rates[row, j] = e[j]
        # Inhibition is weakest at the offset ahead of one I ring's bump, and behind the other's.
        dip_cos = i_cos * cos_offset - gap_sin * sin_offset
        dip_sin = i_sin * cos_offset + gap_cos * sin_offset
        cueing = 1.0 if step < cue_steps else 0.0
        for j in range(cue.size):
            excitation = up * (e_sum + e_cos * cos[j] + e_sin * sin[j]) - 1.0
            inhibition = down * (i_sum - dip_cos * cos[j] - dip_sin * sin[j])
            a, b = ahead[j], behind[j]
            e[j] = _relax(e[j], 1.0 + cueing * (cue[j] - 1.0) - inhibition, k)
            ahead[j] = _relax(a, excitation + bias - i_to_i * b, k)
            behind[j] = _relax(b, excitation - bias - i_to_i * a, k)
