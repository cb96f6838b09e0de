"""The model's equations. Each names its section of Hopfield and Brody (2009), arXiv:0910.2660.

Both engines run these functions as they stand, so you can edit one and see what it does.

Times are in ms and voltages in mV. A conductance (sigma) is a multiple of the cell's leak.
A current is given as a drive: the voltage at which it would hold a cell that has only its leak.
Every function works on arrays, with one entry for each cell or each time.
"""

import numpy as np

from mae_cli._util.arrays import Flags, Floats

LEAST_REWARD = 1e-300  # any that is positive
TIE = 1e-14  # each S cell's reward counts this share less than that of the cell before it


def s_cell(
    u: Floats, drive: Floats, sigma_theta: float, tau: Floats, threshold: Floats, dt: float
) -> tuple[Floats, Flags]:
    """An S cell's voltage one step later, and whether it fired (Methods, "S cells").

    A learning γ cell and a decoding cell are the same neuron. The drive is the sum of the resting
    potential, the input and the noise. Theta's conductance reverses at 0 mV.
    """
    u = u + dt / tau * (drive - u - sigma_theta * u)
    fired = u >= threshold
    return np.where(fired, 0.0, u), fired


def theta_pulse(t: Floats, tau: float, peak: float) -> Floats:
    """The inhibitory conductance at a time t after a theta pulse (Methods, "S cells")."""
    return peak * (t / tau) * np.exp(1 - t / tau)


def synapse(t: Floats, tau_on: float, tau_off: float) -> Floats:
    """An S-to-γ synapse's conductance at a time t after a spike (Methods, "S cells")."""
    return (1 - np.exp(-t / tau_on)) * np.exp(-t / tau_off)


def efficacy(before: Floats, interval: Floats, depression: float, tau_recovery: float) -> Floats:
    """A synapse's efficacy at a spike, from that at the spike before (Methods, "S cells")."""
    depressed = before * (1 - depression)
    return 1 - (1 - depressed) * np.exp(-interval / tau_recovery)


def gamma_cell(
    u: Floats, drive: Floats, sigma_synaptic: Floats, sigma_shunt: Floats,
    reversal: float, tau: float, threshold: float, dt: float,
) -> tuple[Floats, Flags]:  # fmt: skip
    """A performing γ cell's voltage one step later, and whether it fired (Methods, "γ cells").

    The shunt is the leak plus the adaptation, which both reverse at 0 mV.
    """
    # A larger conductance would carry one Euler step past the reversal potential.
    sigma = np.minimum(sigma_shunt + sigma_synaptic, tau / dt)
    u = u + dt / tau * (drive + sigma_synaptic * reversal - sigma * u)
    fired = u >= threshold
    return np.where(fired, 0.0, u), fired


def feedforward(sigma_bar: Floats, sigma_synaptic: Floats, tau: float, dt: float) -> Floats:
    """The recent average of a γ cell's synaptic conductance, one step later. It is ours.

    An interneuron that hears the same S cells turns it into an inhibitory drive. A volley outruns
    that inhibition, and a swell of unsynchronised spikes does not. The paper has no such thing.
    """
    return sigma_bar + dt / tau * (sigma_synaptic - sigma_bar)


def inhibited(drive: Floats, sigma_bar: Floats, inhibition: float, reversal: float) -> Floats:
    """A γ cell's drive, less that interneuron's inhibition. It is ours."""
    return drive - inhibition * sigma_bar * reversal


def mean_voltage(u_bar: Floats, u: Floats, tau_adapt: float, dt: float) -> Floats:
    """The recent average of a γ cell's voltage, one step later (Methods, "γ cells")."""
    return np.maximum(u_bar - dt / tau_adapt * (u_bar - u), 0)


def adaptation(u_bar: Floats, u_bar_threshold: float, sigma_0: Floats) -> Floats:
    """The conductance that a raised average opens (Methods, "γ cells"; Supplementary)."""
    return sigma_0 * np.maximum(u_bar - u_bar_threshold, 0)


def reward(delta_t: Floats, centre: float, surround: float, surround_weight: float) -> Floats:
    """STDP's reward for an S spike and a γ spike delta_t apart (Methods, "learning protocol")."""
    positive = np.exp(-((delta_t / centre) ** 2))
    negative = np.exp(-((delta_t / surround) ** 2))
    return positive - surround_weight * negative


def most_rewarded(total_reward: Floats, synapses: int) -> Flags:
    """Whether each S cell's synapse becomes active (Methods, "learning protocol").

    Each epoch has a row of rewards. We add that a cell needs a positive reward, and that a tie
    goes to the earlier cell.
    """
    ranked = total_reward * (1 - TIE * np.arange(total_reward.shape[1]))
    lowest_chosen = np.partition(ranked, -synapses)[:, [-synapses]]
    return ranked >= np.maximum(lowest_chosen, LEAST_REWARD)


def calcium(
    c: Floats, c_smooth: Floats, fired: Flags, tau: float, tau_smooth: float, dt: float
) -> tuple[Floats, Floats]:
    """A learning γ cell's calcium C and its smoothed copy, one step later.

    An epoch of learning ends when the copy falls through a threshold (Methods, "learning when
    some γ cells need to respond more than once").
    """
    c = c + fired
    return c - dt / tau * c, c_smooth + dt / tau_smooth * (c - c_smooth)


def ring_weights(angles: Floats, e_to_i: float, i_to_e: float, offset: float) -> Floats:
    """The ring's three matrices of weights: from E to both I rings, and from each I ring to E.

    The paper cites Song and Wang (2005) and gives no equations, so these cosines are ours
    (Methods, "Attractor network"). No weight is negative, as Dale's law demands.
    """
    apart = angles[:, None] - angles
    from_e = e_to_i * (1 + np.cos(apart))
    from_ahead = i_to_e * (1 - np.cos(apart - offset))
    from_behind = i_to_e * (1 - np.cos(apart + offset))
    return np.array([from_e, from_ahead, from_behind]) / angles.size


def ring(
    rates: Floats, weights: Floats, drive: Floats, bias: float, i_to_i: float, tau: float, dt: float
) -> Floats:
    """The rates of the E ring (the P cells) and of the two I rings, one step later.

    One I ring pushes the bump ahead and the other pushes it back. The bias between them sets its
    speed (Methods, "Attractor network").
    """
    e, ahead, behind = rates
    from_e, from_ahead, from_behind = weights
    excitation = from_e @ e - 1
    inputs = [
        drive - from_ahead @ ahead - from_behind @ behind,
        excitation + bias - i_to_i * behind,
        excitation - bias - i_to_i * ahead,
    ]
    return rates + dt / tau * (np.maximum(inputs, 0) - rates)


def decoder_current(t: Floats, tau_syn: float) -> Floats:
    """A decoding cell's drive at a time t after a γ spike (Methods, "'Neural' decode").

    We scale it to a peak of 1.
    """
    return (t / tau_syn / 2) ** 2 * np.exp(2 - t / tau_syn)


def decoder_smoothing(t: Floats, tau: float) -> Floats:
    """The kernel, of unit area, that smooths the decoder's spikes (Methods, "'Neural' decode")."""
    return t / tau**2 * np.exp(-t / tau)


def coupling(drive: Floats, spikes: Floats, strength: float, tau: Floats, dt: float) -> Floats:
    """The drive that S cells give each other under `mechanism: coupling`, one step later.

    It stands in for the synapses of Hopfield and Brody (2001). The paper's own circuit has none.
    """
    return drive + (strength * spikes - dt * drive) / tau
