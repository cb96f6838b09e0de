"""Recordings with known contents."""

from datetime import UTC, datetime

import numpy as np
import pynwb

FIRST_S, LAST_S, BIN_S = -0.5, 2.6, 0.01


def slow_neurons(units=40, trials=24, seed=0):
    """Columns of unit, trial and time: Poisson cells, each with a wide bump of its own."""
    rng, times_s = np.random.default_rng(seed), np.arange(FIRST_S, LAST_S, BIN_S)
    centres_s = np.linspace(FIRST_S, LAST_S, units)[:, None]
    rates_hz = 3 + 60 * np.exp(-0.5 * ((times_s - centres_s) / 0.5) ** 2)
    counts = rng.poisson(rates_hz * BIN_S, (trials, *rates_hz.shape))
    trial, unit, place = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    return {"unit": unit, "trial": trial, "time": times_s[place] + BIN_S * rng.random(place.size)}


def write_spikes(path, columns):
    """NumPy gzips a name that ends in .gz."""
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, fmt="%.8g", delimiter=",", header=",".join(columns), comments="")
    return path


def write_nwb(path):
    """The trials are in a table `runs`, and their cue comes half a second after they start."""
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
