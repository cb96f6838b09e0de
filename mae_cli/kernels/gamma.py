"""γ cells in performance mode, behind depressing AMPA synapses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mae_cli.kernels.jit import inline, kernel

Ints = NDArray[np.int64]


class Constants(NamedTuple):
    """Times are in steps, voltages in mV, conductances in units of the leak."""

    tau: float
    threshold: float
    refractory: int
    weight: float
    reversal: float
    tau_on: float
    tau_off: float
    adapting_leak: float
    adapting_rest: float
    adaptation: float
    adaptation_threshold: float
    tau_adapt: float
    injected: float  # a steady drive, for current-clamp experiments
    held: float  # in those, the voltage and its recent mean at the first step


@kernel
def efficacies(
    starts: Ints, steps: NDArray[np.int32], depression: float, tau_recovery: float
) -> NDArray[np.float32]:
    """The efficacy that each spike finds at its cell's synapses."""
    out = np.empty(steps.size, np.float32)
    for cell in range(starts.size - 1):
        efficacy = 1.0
        for s in range(starts[cell], starts[cell + 1]):
            if s > starts[cell] and depression > 0:
                recovery = np.exp((steps[s - 1] - steps[s]) / tau_recovery)
                efficacy = 1 - (1 - efficacy * (1 - depression)) * recovery
            out[s] = efficacy
    return out


@inline
def _settled(c: Constants) -> float:
    """An adapting cell's voltage with no input: leak (rest - u) = adaptation (u - threshold) u."""
    if c.adapting_rest <= c.adaptation_threshold:
        return c.adapting_rest
    half = (c.adaptation_threshold - c.adapting_leak / c.adaptation) / 2
    return half + np.sqrt(half**2 + c.adapting_leak * c.adapting_rest / c.adaptation)


@kernel
def integrate_gamma(
    synapse_start: Ints,
    source: Ints,
    adapts: NDArray[np.bool_],
    scale: NDArray[np.float64],
    starts: Ints,
    steps: NDArray[np.int32],
    efficacy: NDArray[np.float32],
    n_steps: int,
    c: Constants,
    counts: Ints,
    probe: NDArray[np.float32],
) -> NDArray[np.int32]:
    """Return the steps of all γ spikes, ordered by cell and then time; fill `counts` by cell.

    γ cell g listens to the trains `source[synapse_start[g]:synapse_start[g + 1]]`. It rests until
    its first input, so only the span of its inputs is integrated. `probe`, unless it is empty,
    gets the voltages, as steps by cells.
    A cell for which `adapts` is true has its own leak and rest, and the shunt.
    """
    # (1 - exp(-t/on)) exp(-t/off) is the difference of two exponentials.
    slow_decay, fast_decay = np.exp(-1 / c.tau_off), np.exp(-1 / c.tau_off - 1 / c.tau_on)
    k, k_adapt = 1 / c.tau, 1 / c.tau_adapt
    out, total = np.empty(64, np.int32), 0
    for g in range(counts.size):
        leak, adaptation, steady, start = 1.0, 0.0, c.injected, 0.0
        if adapts[g]:
            leak, adaptation, start = c.adapting_leak, c.adaptation, _settled(c)
            steady += leak * c.adapting_rest
        if c.injected != 0:
            start = c.held
        tail = int(10 * max(c.tau / leak, c.tau_off))
        first, end = n_steps, 0
        for cell in source[synapse_start[g] : synapse_start[g + 1]]:
            if starts[cell] < starts[cell + 1]:
                first = min(first, int(steps[starts[cell]]))
                end = max(end, min(n_steps, int(steps[starts[cell + 1] - 1]) + tail))
        if c.injected != 0 or start >= c.threshold:
            first, end = 0, n_steps
        if probe.size:
            probe[:, g] = start
        if first >= end:
            continue
        arriving = np.zeros(end - first, np.float32)
        for cell in source[synapse_start[g] : synapse_start[g + 1]]:
            for s in range(starts[cell], starts[cell + 1]):
                arriving[steps[s] - first] += efficacy[s]
        most = total + (end - first) // (c.refractory + 1) + 1
        if most > out.size:
            larger = np.empty(2 * most, np.int32)
            for s in range(total):
                larger[s] = out[s]
            out = larger
        u = u_bar = start
        slow = fast = 1e-20  # a floor under both keeps the state clear of slow denormal numbers
        free, weight = 0, c.weight * scale[g]
        for step in range(first, end):
            ampa = weight * (slow - fast)
            shunt = adaptation * max(u_bar - c.adaptation_threshold, 0.0)
            u_bar = max(u_bar + k_adapt * (u - u_bar), 0.0)
            if step >= free:
                kept = max(1 - k * (leak + ampa + shunt), 0.0)  # Euler, kept from overshooting
                u = u * kept + k * (ampa * c.reversal + steady)
                if u >= c.threshold:
                    out[total] = step
                    total += 1
                    counts[g] += 1
                    u, free = 0.0, step + 1 + c.refractory
            slow = (slow + arriving[step - first]) * slow_decay + 1e-20
            fast = (fast + arriving[step - first]) * fast_decay + 1e-20
            if probe.size:
                probe[step, g] = u
    return out[:total]
