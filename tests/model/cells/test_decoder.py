"""The neural decoder, against SciPy's solver and its cells' closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import erfcx

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.model.cells.decoder import awake_windows, neural_trace, playback_trace
from tests.helpers.staged import LEAD_IN_MS, config_of, trial_of


def trace_of(spikes_s, settings, duration_ms=2500.0):
    """`spikes_s` gives each label's γ spikes."""
    trial = trial_of(dict(enumerate(spikes_s)), duration_ms=duration_ms)
    return neural_trace(config_of(settings), trial, trial.gamma.ids, len(spikes_s), Workers())


def solved_rate(spikes_s, times_s):
    """One noiseless cell that rests 1.6 mV below threshold, with a weight of 2 mV."""

    def slope(t, u):
        x = np.maximum(t - np.array(spikes_s), 0) / 0.03
        return (18.4 + 2 * np.sum(x**2 * np.exp(-x)) / (4 * np.exp(-2)) - u) / 0.015

    def threshold(_, u):
        return u[0] - 20

    threshold.terminal = True
    fired, start = [], (times_s[0], 18.4)
    while True:
        solved = solve_ivp(
            slope, (start[0], times_s[-1]), start[1:], events=threshold, max_step=0.002
        )
        if not solved.t_events[0].size:
            break
        fired.append(solved.t[-1])
        start = (fired[-1] + 0.002, 0.0)
    x = np.maximum(np.subtract.outer(times_s, fired), 0) / 0.05
    return (x * np.exp(-x)).sum(axis=1) / 0.05


@pytest.mark.parametrize(
    "spikes_s",
    [
        [0.2, 0.22],
        [0.1, 0.11, 0.12, 0.4, 0.41, 1.2, 1.21, 1.45, 1.46],  # bursts near and far
        [-0.9, -0.89],  # the simulation has only just begun
    ],
)
@pytest.mark.parametrize("columns", [1, 2])
def test_noiseless_cells_follow_the_papers_equation(spikes_s, columns):
    decoder = {"cells": 3, "noise_factor": 0, "weight_mv": 2.0 * columns, "smoothing_ms": 50}
    settings = {"decoder": decoder, "s_cells.columns": columns}
    trace = trace_of([[], np.array(spikes_s) + 1e-4], settings)
    known = solved_rate(spikes_s, trace.times_s)
    assert known.max() > 5
    assert trace.rates_hz[1] == pytest.approx(known, abs=0.05 * known.max())
    assert not trace.rates_hz[0].any()


def test_the_trace_is_sampled_every_10_ms_until_the_synapses_have_decayed():
    trace = trace_of([[0.5]], {"decoder.cells": 1})
    assert trace.times_s == pytest.approx(np.arange(281) / 100 - LEAD_IN_MS / 1000)
    assert trace.rates_hz.shape == (1, 281)


def test_noise_grades_the_answer_to_a_drive_just_below_threshold():
    """One γ spike lifts the potential by about 0.92 of its weight, and the noise is 0.16 mV."""

    def spikes_a_cell(weight_mv):
        rates = trace_of([[0.5], [0.5]], {"decoder.weight_mv": weight_mv}).rates_hz
        assert not rates.any() or not np.array_equal(*rates)  # each label has its own noise
        return rates[0].sum() / 100

    assert spikes_a_cell(0.7) == 0
    assert 0.02 < spikes_a_cell(1.3) < 0.3 < spikes_a_cell(1.55) < 0.9
    assert spikes_a_cell(1.9) == pytest.approx(1, abs=0.05)


def test_noisy_cells_fire_with_no_input_at_siegerts_rate(engine):
    """The mean time for the noise to reach the threshold. Steps raise that threshold a little."""
    sigma = 8 * config_of({}).s_cells.noise_mv
    raised = 1.6 + 0.5 * sigma * np.sqrt(2 * 0.1 / 15)
    area, _ = quad(lambda x: erfcx(-x), *np.array([-18.4, raised]) / (sigma * np.sqrt(2)))
    trace = trace_of([[]], engine | {"decoder": {"noise_factor": 8, "cells": 300}})
    known_hz = 1000 / (2 + 15 * np.sqrt(np.pi) * area)
    assert trace.rates_hz[0, 100:].mean() == pytest.approx(known_hz, rel=0.1)


@pytest.mark.parametrize(
    ("near", "windows"),
    [
        ([(10, 20)], [(0, 20)]),
        ([(100, 110), (155, 160), (206, 210), (290, 300)], [(55, 160), (161, 210), (245, 300)]),
        ([], []),
    ],
)
def test_cells_wake_six_taus_before_they_could_fire(near, windows):
    rows = np.zeros(300, bool)
    for span in near:
        rows[slice(*span)] = True
    assert awake_windows(config_of(), rows) == windows


def test_short_notes_of_any_loudness_show_in_the_ensembles_trace():
    notes = [(f"n{n}", n / 2, 0.15, level) for n, level in enumerate((0.1, 0.5, 1))]
    rates_hz = playback_trace(mae.play(mae.learn(notes)).playback, 0, Workers()).rates_hz
    assert rates_hz.max(axis=1).min() > 2
