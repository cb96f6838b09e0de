"""Recordings with known contents."""

import gzip
from datetime import UTC, datetime

import numpy as np

from mae_cli.inputs.spikes.recording import NO_CHANNEL, Recording

FIRST_S, LAST_S, BIN_S = -0.5, 2.6, 0.01


def slow_neurons(units=40, trials=24, seed=0):
    """Columns of unit, trial and time: Poisson cells, each with a wide bump of its own."""
    rng, times_s = np.random.default_rng(seed), np.arange(FIRST_S, LAST_S, BIN_S)
    centres_s = np.linspace(FIRST_S, LAST_S, units)[:, None]
    rates_hz = 3 + 60 * np.exp(-0.5 * ((times_s - centres_s) / 0.5) ** 2)
    counts = rng.poisson(rates_hz * BIN_S, (trials, *rates_hz.shape))
    trial, unit, place = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    return {"unit": unit, "trial": trial, "time": times_s[place] + BIN_S * rng.random(place.size)}


def recording_of(unit, trial, time_s, theta=None, channels=None):
    """One session, with no file."""
    unit, trial, time_s = np.asarray(unit, int), np.asarray(trial, int), np.asarray(time_s, float)
    units, trials = unit.max() + 1, trial.max() + 1
    return Recording(
        "made up",
        unit,
        trial,
        time_s,
        None if theta is None else np.asarray(theta, float),
        np.zeros(units, int),
        np.array(channels or [NO_CHANNEL] * units),
        np.zeros(trials, int),
        time_s.min(),
        time_s.max(),
    )


def trials_of(rng, trials, units=10, length_s=2.0, speed=0.0, gain=0.0, drift_s=0.0):
    """Independent Poisson cells, each with a bump. The last three arguments act on all of them.

    `speed` and `gain` scatter from trial to trial, and in all the bumps move by `drift_s`.
    """
    times_s, centres_s = np.arange(0, length_s, BIN_S), rng.uniform(0, length_s, (units, 1))
    speeds, gains = (np.exp(spread * rng.normal(size=(trials, 1, 1))) for spread in (speed, gain))
    own_s = speeds * times_s + np.linspace(0, drift_s, trials)[:, None, None]
    peaks_hz = rng.uniform(10, 60, (units, 1))
    rates_hz = gains * (5 + peaks_hz * np.exp(-0.5 * ((own_s - centres_s) / 0.3) ** 2))
    counts = rng.poisson(rates_hz * BIN_S)
    trial, unit, place = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    return recording_of(unit, trial, times_s[place] + BIN_S * rng.random(place.size))


def write_spikes(path, columns):
    """NumPy gzips a name that ends in .gz."""
    rows = np.column_stack(list(columns.values()))
    opened = gzip.open if str(path).endswith(".gz") else open
    with opened(path, "wb") as file:  # so that its digest is the same on Windows
        np.savetxt(file, rows, fmt="%.8g", delimiter=",", header=",".join(columns), comments="")
    return path


def write_nwb(path):
    """The trials are in a table `runs`, and their cue comes half a second after they start."""
    import pynwb  # here, since it takes seconds

    nwb, columns = pynwb.NWBFile("made up", "x", datetime.now(UTC)), slow_neurons()
    runs = nwb.create_time_intervals("runs", "the trials")
    runs.add_column("go", "the cue")
    halves = nwb.create_time_intervals("halves", "the first part of each")
    for trial in range(24):
        halves.add_row(start_time=10.0 * trial + 0.5, stop_time=10.0 * trial + 2.5)
        runs.add_row(
            start_time=10.0 * trial + 0.5, stop_time=10.0 * trial + 3.6, go=10.0 * trial + 1
        )
    for unit in range(40):
        own = columns["unit"] == unit
        nwb.add_unit(spike_times=np.sort(columns["time"][own] + 10 * columns["trial"][own] + 1))
    with pynwb.NWBHDF5IO(path, "w") as file:
        file.write(nwb)


def timing_neurons(units=30, trials=80):
    """Each trial has its own length. Two patterns segment with it, and a stronger one does not."""
    rng = np.random.default_rng(0)
    lengths_s, times_s = rng.uniform(0.6, 1.3, trials).round(3), np.arange(-0.2, 1.7, 0.005)
    turn = np.pi * np.clip(times_s / lengths_s[:, None], -0.2, 1.3)
    fixed = 2 * np.sin(9 * times_s) + 0 * turn
    mixed = np.stack([np.cos(turn), np.sin(turn), fixed], axis=2) @ rng.normal(size=(3, units))
    trial, step, unit = np.nonzero(rng.random(mixed.shape) < 0.005 * (50 + 10 * mixed))
    time_s = (times_s[step] + 0.005 * rng.random(step.size)).round(4)
    return {"unit": unit, "trial": trial, "time": time_s, "produced": lengths_s[trial]}
