"""The cell that explains a note, and what is shown of it."""

from dataclasses import replace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.analysis.mechanism import explain
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.passes import dial_of
from tests.helpers.staged import trial_of

SMALL = {"preset": "paper-0.1", "sequence.pattern.notes": 3, "s_cells.per_second": 1500}


@pytest.mark.parametrize("network", ["learned", "ensemble"])
def test_the_panels_hold_the_runs_own_spikes(request, network):
    run = mae.play(request.getfixturevalue(network), speed=2, reverse=True)
    spikes, wiring, note = mae.spikes(run), mae.wiring(run), mae.decode(run)[4]
    (own,) = explain(run.playback, 0, [note])
    first, last = own.played.times_s[[0, -1]]
    shown = (spikes["cell"] == own.node) & (spikes["time"] >= first) & (spikes["time"] <= last)
    assert shown.any() and own.played.gamma_times_s == pytest.approx(spikes["time"][shown])
    assert set(wiring["label"][wiring["gamma_cell"] == own.node]) == {note.label}
    assert own.jittered.gamma_times_s.size < own.played.gamma_times_s.size
    spread = own.currents.std(axis=0)
    assert spread[spread.size // 2] < 0.6 * spread[[10, -10]].mean()


def test_a_missed_note_is_explained_by_the_branch_that_should_have_fired(ensemble):
    silent = mae.play(ensemble, settings={"synapses.weight": 0})
    (own,) = explain(silent.playback, 0, [ensemble.target[7]])  # the fourth of its label
    wiring = mae.wiring(silent)
    pools = sorted(set(wiring["pool"][wiring["label"] == "60"]))
    assert set(wiring["pool"][wiring["gamma_cell"] == own.node]) == {pools[3]}


@pytest.mark.parametrize(
    ("settings", "reach_s"),
    [
        ({}, 0.6 * 0.92),
        ({"playback.speed": 0.5}, 1.2 * 0.92),  # the burst outlasts the close view
        ({"playback": {"speed": 2, "reverse": True}, "damage.release": 0.05}, 0.3 * 0.92),
        ({"playback.speed": 3, "learning.designed": True}, 0.25),
        ({"clock.kind": "sinusoid", "learning.designed": True}, 0.3 * 1.39),
    ],
)
def test_the_views_agree_with_the_library(settings, reach_s):
    run = mae.play(mae.learn(settings=SMALL | settings), trials=2)
    trial, note = run.playback.trials[1], mae.Event("62", 0, 9)
    (own,) = explain(run.playback, 1, [note])
    moment_s = np.median(trial.seconds(trial.gamma.times_ms[trial.gamma.ids == 1]))
    assert own.wide_s == pytest.approx(moment_s + np.linspace(-reach_s, reach_s, 60), abs=1e-3)
    assert own.played.times_s == pytest.approx(moment_s + np.arange(-2500, 2500) / 1e4, abs=1e-4)

    first_s, last_s = own.played.times_s[[0, -1]] + [-1e-6, 1e-6]
    voltages = mae.voltages(run, cells=[1], trial=1, start=first_s, duration=0.5)
    assert np.array_equal(own.played.gamma_mv, voltages.values[:, 0])
    fired_s = trial.seconds(trial.gamma.times_ms[trial.gamma.ids == 1])
    assert own.played.gamma_times_s == pytest.approx(
        fired_s[(fired_s > first_s) & (fired_s < last_s)]
    )
    pulses_s = trial.seconds(trial.theta_ms)
    assert own.played.theta_s == pytest.approx(pulses_s[(pulses_s > first_s) & (pulses_s < last_s)])

    cells, s_s = run.network.wiring.s_cell[30:60].astype(int), trial.seconds(trial.s.times_ms)
    for row, cell in enumerate(cells):
        shown = (trial.s.ids == cell) & (s_s > first_s) & (s_s < last_s)
        assert own.played.s_times_s[own.played.s_rows == row] == pytest.approx(s_s[shown])
    column = Column(run.config, dial_of(run.network))
    times_s, rates = mae.clock_rates(run, column.units(cells), trial=1)
    known = np.array([np.interp(own.wide_s, times_s, unit) for unit in rates.T])
    assert own.rates == pytest.approx(known, abs=0.025)
    assert own.currents == pytest.approx(own.rates * column.peak_currents(cells)[:, None])


def with_spikes(run, seconds_by_node):
    trial = replace(trial_of(seconds_by_node), replay=0)
    return replace(run.playback, trials=(trial,))


def test_the_busiest_node_of_the_first_column_that_fired_is_shown(ensemble):
    run = mae.play(ensemble)
    wiring, label = run.network.wiring, run.network.labels.index("62")
    nodes = [
        np.flatnonzero((wiring.node_label == label) & (wiring.node_column == n)) for n in range(3)
    ]
    spikes = {
        0: [1.1] * 9,  # of another label
        nodes[0][0]: [0.99, 1.51],  # outside the note
        nodes[1][0]: [1.1, 1.2],
        nodes[1][1]: [1.01, 1.3, 1.49, 1.6],
        nodes[2][0]: [1.1] * 9,
    }
    (own,) = explain(with_spikes(run, spikes), 0, [mae.Event("62", 1, 0.5)])
    assert (own.node, own.wide_s.mean()) == pytest.approx((nodes[1][1], 1.3))


def test_a_silent_note_is_shown_at_its_middle_and_an_unwired_one_not_at_all():
    quiet_is_unheard = {"sensory.quiet_current": 0, "synapses.weight": 0}
    events = [("a", 0, 0.4, 1), ("b", 0.5, 0.4, 1), ("c", 0.9, 0.1, 0.1), ("d", 1.1, 0.6, 1)]
    run = mae.play(mae.learn(events, settings=SMALL | quiet_is_unheard))
    d, c, b, _ = explain(run.playback, 0, run.target[::-1])
    assert (b.node, b.wide_s.mean(), d.node, d.wide_s.mean()) == pytest.approx((1, 0.7, 3, 1.4))
    assert c is None


def test_a_note_after_a_long_silence_is_found_in_its_own_segment():
    events = [("a", 0, 0.4), ("b", 50, 0.4), ("a", 100, 0.4)]
    run = mae.play(mae.learn(events, preset="ensemble", settings={"s_cells.columns": 2}))
    spikes = mae.spikes(run)
    for note, own in zip(run.target, explain(run.playback, 0, list(run.target)), strict=True):
        assert note.onset < own.played.times_s.mean() < note.end
        assert own.played.gamma_times_s == pytest.approx(spikes["time"][spikes["cell"] == own.node])
    times_s, mv = mae.voltages(run, cells=[0], start=0, duration=51)
    assert np.isnan(mv[np.searchsorted(times_s, [0.2, 25, 50.2]), 0]).tolist() == [
        False,
        True,
        False,
    ]
    late = mae.voltages(run, cells=[0], start=50, duration=0.4).values
    assert np.isfinite(late).all()


@pytest.mark.parametrize("control", ["no-theta", "shuffle"])
def test_under_a_control_every_panel_is_of_the_simulation_that_was_scored(learned, control):
    run = mae.play(learned, control=control)
    (own,) = explain(run.playback, 0, [run.target[4]], (0, 4))
    recorded = mae.spikes(run, "s")["time"]
    assert np.isin(own.played.s_times_s.round(6), recorded.round(6)).all()
    assert own.jittered.s_times_s.size == pytest.approx(own.played.s_times_s.size, rel=0.02)
    assert np.array_equal(own.jittered.theta_s, own.played.theta_s)
    # The busier that a row of the raster is, the more current its line must show.
    spikes = np.bincount(own.played.s_rows, minlength=len(own.currents))
    assert np.corrcoef(spikes, own.currents.mean(axis=1))[0, 1] > 0.9
