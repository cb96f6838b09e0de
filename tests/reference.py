"""The model's equations in plain NumPy and float64, one step at a time."""

import numpy as np


def lif_spikes(drive_mv, theta, first_mv, dt, tau=15.0, threshold=20.0, refractory=2.0):
    """`drive_mv` is steps by cells, and includes the resting potential. Returns (cell, step)."""
    v, waiting, spikes = np.array(first_mv, float), np.zeros(len(first_mv), int), []
    for step, (drive, g) in enumerate(zip(drive_mv, theta, strict=True)):
        v = np.where(waiting > 0, 0, v + dt / tau * (drive - v - g * v))
        waiting -= 1
        for cell in np.flatnonzero(v >= threshold):
            spikes.append((cell, step))
            v[cell], waiting[cell] = 0, round(refractory / dt)
    return sorted(spikes)


def gamma_cell(config, trains, steps):
    """Spike steps and voltages, from the paper's formula for each spike's conductance."""
    cell, synapse, dt = config.gamma_cells, config.synapses, config.dt_ms
    conductance = np.zeros(steps)
    for train in trains:
        efficacy, last = 1.0, -np.inf
        for spike in train:
            efficacy = 1 - (1 - efficacy) * np.exp(-(spike - last) * dt / synapse.recovery_ms)
            t = np.arange(steps - spike) * dt
            shape = (1 - np.exp(-t / synapse.tau_on_ms)) * np.exp(-t / synapse.tau_off_ms)
            conductance[spike:] += synapse.weight * efficacy * shape
            efficacy, last = efficacy * (1 - synapse.depression), spike
    u = u_bar = waiting = 0
    spikes, voltages = [], []
    for step, g in enumerate(conductance):
        shunt = cell.adaptation_per_mv * max(u_bar - cell.adaptation_threshold_mv, 0)
        u_bar += dt / cell.tau_adapt_ms * (u - u_bar)
        if waiting <= 0:
            u += dt / cell.tau_ms * (-u - shunt * u + g * (synapse.reversal_mv - u))
        waiting -= 1
        if u >= cell.threshold_mv:
            spikes.append(step)
            u, waiting = 0, round(cell.refractory_ms / dt)
        voltages.append(u)
    return spikes, np.array(voltages)


def reward(pre_ms, post_ms):
    lag = np.subtract.outer(pre_ms, post_ms)
    return np.sum(np.exp(-((lag / 10) ** 2)) - 0.35 * np.exp(-((lag / 25) ** 2)))


def ring_rates(cue, cue_steps, steps, bias, k, e_to_i, i_to_e, i_to_i, offset):
    """The E rates, with every connection written out. No weight changes sign (Dale's law)."""
    n = cue.size
    apart = 2 * np.pi / n * np.subtract.outer(np.arange(n), np.arange(n))
    excite = e_to_i / n * (1 + np.cos(apart))
    inhibit = [i_to_e / n * (1 - np.cos(apart - turn)) for turn in (offset, -offset)]
    e, a, b = np.zeros((3, n))
    for step in range(steps):
        inputs = (
            (cue if step < cue_steps else 1) - inhibit[0] @ a - inhibit[1] @ b,
            excite @ e - 1 + bias - i_to_i * b,
            excite @ e - 1 - bias - i_to_i * a,
        )
        e, a, b = (r + k * (np.maximum(x, 0) - r) for r, x in zip((e, a, b), inputs, strict=True))
    return e
