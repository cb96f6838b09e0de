"""The door to Brian2, which is also an independent check of the whole circuit."""

import runpy
from dataclasses import replace

import brian2
import numpy as np
import pytest

import mae_cli as mae
from tests.helpers.paths import EXAMPLE_PARTS
from tests.helpers.snapshots import brief

TUNE = [("a", 0, 0.3, 0.9), ("b", 0.3, 0.3, 0.3), ("a", 0.6, 0.2, 0.6)]
# With no noise the two must share nearly all of their spikes. These keep the passes short.
EXACT = {"s_cells.noise_mv": 0, "dt_ms": 0.5, "clock.field_width_s": 0.5, "s_cells.per_second": 900}
ENSEMBLE = EXACT | {"preset": "ensemble", "s_cells.columns": 2}
PAPER = EXACT | {"preset": "paper", "clock.ring.tau_ms": 10, "learning.designed": True}
CASES = {
    "ensemble, reversed and damaged": ENSEMBLE
    | {"playback": {"speed": 2, "reverse": True}, "damage.synapses": 0.2},
    "adex": ENSEMBLE
    | {"s_cells.neuron": "adex", "s_cells.parameters": {"increment_mv": 0.5, "coupling": 0.1}}
    | {"s_cells.tau_spread": 0.1, "s_cells.skip_silent": False, "playback.speed": 2},
    "paper, adapting": PAPER
    | {"playback.speed": 2, "playback.added_gamma_mv": 0.3, "synapses.weight": 0.11},
    "coupling": PAPER | {"mechanism": "coupling", "playback.speed": 2},
    "the example parts": ENSEMBLE
    | {"synapses.model": "facilitating", "synapses.parameters.increment": 0.3}
    | {"gamma_cells.model": "slow_current", "gamma_cells.parameters.share": 3, "playback.speed": 2},
}
for script in EXAMPLE_PARTS:
    runpy.run_path(str(script))


@pytest.fixture(autouse=True)
def quiet(no_compiler):
    brian2.BrianLogger.suppress_name("unused_brian_object")


def in_brian2(replay, **options):
    network = mae.to_brian2(replay, **options)
    network.run(network.duration, namespace={})
    return mae.from_brian2(replay, network)


def shared(ours, theirs, population):
    """The share of spikes that both have, in one cell and within a step."""
    one, other = (mae.spikes(run, population) for run in (ours, theirs))
    keys = [np.sort(1000 * table["cell"] + table["time"]) for table in (one, other)]
    near = np.searchsorted(keys[0], keys[1] + 6e-4) > np.searchsorted(keys[0], keys[1] - 6e-4)
    assert keys[0].size > 10
    return near.sum() / max(map(len, keys))


@pytest.mark.parametrize("case", CASES)
def test_brian2_gives_the_same_spikes(case):
    ours = mae.play(mae.learn(TUNE, settings=CASES[case]))
    theirs = in_brian2(ours)
    assert shared(ours, theirs, "s") > 0.97
    assert shared(ours, theirs, "gamma") > 0.9


def test_noise_has_its_size_and_equations_can_be_changed():
    replay = mae.play(mae.learn(TUNE, settings=ENSEMBLE | {"s_cells.noise_mv": 0.4}))
    free = "dv/dt = (drive - v + extra) / tau : volt"
    changes = {"s_cells": {"model": free, "namespace": {"extra": -5 * brian2.mV}}}
    network = mae.to_brian2(replay, equations=changes)
    network.run(95 * brian2.ms, namespace={})
    mv = network["s_cells"].v / brian2.mV
    assert (mv.mean(), mv.std()) == pytest.approx((10, 0.4), abs=0.06)
    assert network.lead_in / brian2.ms == pytest.approx(replay.playback.trials[0].lead_in_ms)


def test_the_table_of_cells_is_that_of_the_network():
    spreads = {"s_cells.tau_spread": 0.2, "s_cells.threshold_spread": 0.1}
    replay = mae.play(mae.learn(TUNE, settings=ENSEMBLE | spreads))
    table, group = mae.cells(replay), mae.to_brian2(replay)["s_cells"]
    rows = group.column[:] * (table["cell"].max() + 1) + group.cell[:]
    assert np.array_equal(table["unit"][rows], group.unit[:])
    assert table["peak_current"][rows] == pytest.approx(group.peak_current[:])
    assert table["tau_ms"][rows] == pytest.approx(group.tau[:] / brian2.ms)
    assert table["threshold_mv"][rows] == pytest.approx(group.threshold[:] / brian2.mV)
    assert (np.ptp(table["tau_ms"]), np.ptp(table["threshold_mv"])) == pytest.approx(
        (6, 4), abs=0.1
    )


def test_what_is_refused(learned, played, ensemble):
    @mae.register("neuron", "unwritten")
    class Unwritten(mae.Neuron):
        def start(self):
            return (0.0,)

        def step(self, state, drive_mv, inhibition, dt_ms):
            return state, False

    @mae.register("synapse", "unwritten")
    class UnwrittenSynapse(mae.Synapse):
        def start(self):
            return (0.0,)

        def spike(self, state, interval_ms):
            return state, 1.0

    @mae.register("synapse", "shaped")
    class Shaped(UnwrittenSynapse):
        def conductance(self, times_ms):
            return np.exp(-times_ms)

    def with_synapse(name):
        return lambda: mae.to_brian2(mae.play(learned, settings={"synapses.model": name}))

    network = mae.to_brian2(played)
    faults = {
        "synapse 'unwritten' has no equations": with_synapse("unwritten"),
        "a conductance of its own shape": with_synapse("shaped"),
        "not been played": lambda: mae.to_brian2(learned),
        "jitter changes spikes": lambda: mae.to_brian2(mae.play(learned, control="jitter")),
        "release changes": lambda: mae.to_brian2(
            mae.play(learned, settings={"damage.release": 0.1})
        ),
        "'cells' should be one of": lambda: mae.to_brian2(played, equations={"cells": {}}),
        "should be like": lambda: mae.to_brian2(played, equations={"s_cells": "dv/dt"}),
        "no equations": lambda: mae.to_brian2(
            mae.play(learned, settings={"s_cells.neuron": "unwritten"})
        ),
        "has not run": lambda: mae.from_brian2(played, network),
        "another run": lambda: mae.from_brian2(mae.play(ensemble), network),
        "that mae.to_brian2 made": lambda: mae.from_brian2(played, None),
    }
    for message, call in faults.items():
        with pytest.raises(mae.InputError, match=message):
            call()


STATES = {
    "p_cells": ("origin", "place"),
    "s_cells": ("v", "peak_current", "tau", "threshold", "cell", "column", "unit"),
    "gamma_cells": ("weight", "leak", "rest", "adaptation"),
    "synapses": ("i", "j"),
    "rhythm": (),
}
BUILT = {
    "a tempo": ENSEMBLE
    | {"playback.tempo": [(0, 1), (0.4, 2)], "s_cells.threshold_spread": 0.1}
    | {"damage.synapses": 0.3, "playback.added_gamma_mv": 0.5, "s_cells.noise_mv": 0.3},
    "adapting": PAPER | {"s_cells.rest_mv": 1.5, "gamma_cells.adapting_weight": 1.3},
}


@pytest.mark.parametrize("case", BUILT)
def test_every_number_that_brian2_is_given(case, snapshot):
    network = mae.to_brian2(mae.play(mae.learn(TUNE, settings=BUILT[case])))
    lines = [brief([float(network.duration), float(network.lead_in)])]
    for name, variables in STATES.items():
        group = network[name]
        values = {own: getattr(group, own)[:] for own in variables}
        values |= {key: getattr(own, "values", own) for key, own in group.namespace.items()}
        values["steps"] = sorted(float(own.clock.dt) for own in group.contained_objects)
        lines += [f"{name}.{key}: {brief(np.asarray(own, float))}" for key, own in values.items()]
    snapshot(lines)


def test_spikes_come_back_only_to_the_whole_replay_that_they_are_of():
    run = mae.learn(TUNE, cue="one", settings=ENSEMBLE | {"playback.speed": 4})
    run = mae.learn(TUNE[:2], cue="two", into=run)
    replay = mae.play(run, cue="one", trials=2)
    network = mae.to_brian2(replay, trial=1)
    network.run(network.duration / 2, namespace={})
    with pytest.raises(
        mae.InputError, match=r"only; call network.run\(network.duration - network.t"
    ):
        mae.from_brian2(replay, network, trial=1)
    network.run(network.duration - network.t, namespace={})
    for other in (mae.play(run, cue="two", trials=2), mae.play(run, cue="one", trials=2, seed=5)):
        with pytest.raises(mae.InputError, match="another run, cue or playback"):
            mae.from_brian2(other, network, trial=1)
    with pytest.raises(mae.InputError, match="give trial=1"):
        mae.from_brian2(replay, network)
    theirs = mae.from_brian2(replay, network, trial=1)
    only = [
        replace(replay, playback=replace(replay.playback, trials=(t,)))
        for t in replay.playback.trials
    ]
    assert shared(only[1], theirs, "s") > 0.97 > 0.5 > shared(only[0], theirs, "s")


def test_brian2s_spikes_are_cut_where_the_part_is():
    """The clock runs up through the first note, which was not asked for."""
    replay = mae.play(mae.learn(TUNE, settings=ENSEMBLE), start=0.35, duration=0.35)
    network = mae.to_brian2(replay)
    network.run(network.duration, namespace={})
    fired_s = np.asarray((network["gamma_spikes"].t - network.lead_in) / brian2.second)
    within_s = fired_s[(fired_s >= -1e-9) & (fired_s <= 0.35 + 1e-9)]
    assert fired_s.min() < -0.1 and fired_s.max() > 0.35 and within_s.size > 10
    assert mae.spikes(mae.from_brian2(replay, network))["time"] == pytest.approx(within_s)


@pytest.mark.parametrize(
    "changes",
    [
        {"s_cells": {"model": "dv/dt = = 1 : volt"}},
        {"s_cells": {"model": "dv/dt = drive - v : volt"}},
        {"s_cells": {"treshold": "v > 1 * mV"}},
        {"gamma_cells": {"model": "dv/dt = -v / tau : furlong"}},
        {"synapses": {"delay": "long"}},
    ],
)
def test_faulty_equations_get_our_error_with_their_group(played, changes):
    with pytest.raises(mae.InputError, match=f"cannot use those of '{next(iter(changes))}'"):
        mae.to_brian2(played, equations=changes)


def test_start_values_go_by_name_and_not_by_the_order_of_the_equations():
    """At rest, 6 mV of bias is shared equally between the voltage and the adaptation."""
    adex = {"s_cells.neuron": "adex", "s_cells.parameters.coupling": 1}
    replay = mae.play(mae.learn(TUNE, settings=ENSEMBLE | adex))
    model = "du/dt = -u / tau : volt\ndw / dt = -w / tau : volt\ndv/dt = -v / tau : volt"
    for extra, wanted in (({}, [12, 3, 0]), ({"state": "v, u"}, [12, 0, 3])):
        cells = mae.to_brian2(replay, equations={"s_cells": {"model": model} | extra})["s_cells"]
        assert [getattr(cells, name)[0] / brian2.mV for name in "vwu"] == pytest.approx(wanted)
