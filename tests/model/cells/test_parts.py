"""Synapses and γ cells of a user's own."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config import components
from tests.helpers.measures import shared_spikes
from tests.helpers.paths import EXAMPLE_PARTS
from tests.helpers.studies import rows

TUNE = [("a", 0, 0.3, 0.9), ("b", 0.4, 0.3, 0.5), ("c", 0.8, 0.3, 0.7), ("a", 1.2, 0.3, 0.6)]
FEW = {"s_cells.columns": 3}
RESTATED = {"synapses.model": "restated", "gamma_cells.model": "restated"}
EXAMPLES = {"synapses.model": "facilitating", "gamma_cells.model": "slow_current"}
PLUGINS = [word for path in EXAMPLE_PARTS for word in ("--plugin", path)]
for script in EXAMPLE_PARTS:
    runpy.run_path(str(script))


@mae.register("synapse", "restated")
class RestatedSynapse(mae.Synapse):
    def start(self):
        return (1.0,)

    def spike(self, state, interval_ms):
        keys = self.config.synapses
        ready = 1 - (1 - state[0]) * math.exp(-interval_ms / keys.recovery_ms)
        return (ready - keys.depression * ready,), ready

    def conductance(self, t):
        keys = self.config.synapses
        return math.exp(-t / keys.tau_off_ms) * -math.expm1(-t / keys.tau_on_ms)


@mae.register("gamma_cell", "restated")
class RestatedCell(mae.GammaCell):
    def start(self):
        return 0.0, 0.0, 0.0

    def step(self, state, conductance, dt_ms):
        u, mean_u, mean_g = state
        cell, synapses = self.config.gamma_cells, self.config.synapses
        pull = conductance * (synapses.reversal_mv - u)
        pull -= synapses.inhibition * mean_g * synapses.reversal_mv
        if self.membrane.adapts:
            pull += cell.adapting_leak * (cell.adapting_rest_mv - u)
            pull -= cell.adaptation_per_mv * max(mean_u - cell.adaptation_threshold_mv, 0) * u
        else:
            pull -= u
        mean_u = max(mean_u + dt_ms / cell.tau_adapt_ms * (u - mean_u), 0)
        mean_g += dt_ms / synapses.inhibition_ms * (conductance - mean_g)
        u += dt_ms / self.membrane.tau_ms * pull
        if u >= self.membrane.threshold_mv:
            return (0.0, mean_u, mean_g), True
        return (u, mean_u, mean_g), False


@pytest.fixture(scope="module")
def network():
    return mae.learn(TUNE, settings=FEW)


@pytest.mark.parametrize("preset", ["paper", "ensemble"])
def test_parts_that_restate_the_equations_give_the_stock_spikes(preset):
    run = mae.learn(TUNE, preset=preset)
    assert shared_spikes(mae.play(run, settings=RESTATED), mae.play(run), within_s=0) == 1


def test_the_examples_are_short():
    assert all(len(path.read_text().splitlines()) < 30 for path in EXAMPLE_PARTS)


@pytest.mark.parametrize(
    ("section", "parameter"), [("synapses", "increment"), ("gamma_cells", "share")]
)
def test_an_example_adds_spikes_unless_its_strength_is_zero(section, parameter, network):
    def spikes_with(value):
        chosen = f"{section}.model"
        own = {chosen: EXAMPLES[chosen], f"{section}.parameters.{parameter}": value}
        return mae.play(network, settings=own)

    stock = mae.play(network)
    assert shared_spikes(spikes_with(0), stock, within_s=0) == 1
    assert mae.score(spikes_with(2)).gamma_spikes > 1.1 * mae.score(stock).gamma_spikes


WAYS = {
    "a tempo": {"playback.tempo": [(0, 1), (0.6, 2)]},
    "damage, in reverse": {"damage.release": 0.2, "playback.reverse": True},
    "a part": {"playback.start_s": 0.35, "playback.duration_s": 0.8},
} | {name: {"playback.control": name} for name in components.names("control")}


@pytest.mark.parametrize("way", WAYS)
def test_restated_parts_do_as_the_stock_ones_in_every_kind_of_replay(way):
    run = mae.learn(TUNE, cue="one", settings=FEW)
    run = mae.learn(TUNE[:2], cue="two", into=run)
    own, stock = (
        mae.spikes(mae.play(run, cue="one", settings=WAYS[way] | parts)) for parts in (RESTATED, {})
    )
    assert own["time"].tolist() == stock["time"].tolist()


def test_the_examples_agree_on_both_engines(network):
    fast, plain = (
        mae.play(network, settings=EXAMPLES | {"engine": engine, "playback.speed": 3})
        for engine in ("fast", "plain")
    )
    assert shared_spikes(fast, plain) >= 0.97


def test_the_weight_is_found_for_the_parts_that_run():
    strong = EXAMPLES | {"synapses.parameters.increment": 1.0, "synapses.weight": "auto"}
    run, stock = (
        mae.learn(preset="paper", settings=own) for own in (strong, {"synapses.weight": "auto"})
    )
    assert run.config.synapses.weight < 0.6 * stock.config.synapses.weight
    assert mae.score(mae.play(run)).f1 > 0.7 > 0.3 > mae.score(mae.play(run, control="jitter")).f1


def test_the_examples_replay_signals(cli):
    times = np.arange(300) / 100
    table = np.column_stack([times, 1 + np.sin(3 * times), 1 + np.cos(2 * times)])
    np.savetxt("s.csv", table, delimiter=",", header="time (s),a,b", comments="")
    run = mae.learn("s.csv", settings={"sequence.signals": True})
    own, stock = (mae.play(run, settings=parts) for parts in (EXAMPLES, {}))
    assert mae.score(own).r2 > 0.8
    assert mae.score(own).gamma_spikes > mae.score(stock).gamma_spikes


def test_parameters_are_swept_and_searched_and_a_replay_is_reported(cli):
    base = "synapses: {model: facilitating}\ngamma_cells: {model: slow_current}\nseeds: 1\n"
    Path("s.yaml").write_text(base + "grid: {play.synapses.parameters.increment: [0, 0.3]}")
    cli("sweep", "s.yaml", "-o", "d", "--workers", 2, *PLUGINS)
    weak, strong = (float(row["gamma_spikes"]) for row in rows("d"))
    assert strong > 1.5 * weak > 0
    Path("r.yaml").write_text(base + "ranges: {gamma_cells.parameters.share: {from: 0, to: 9}}")
    cli("search", "r.yaml", "--maximize", "gamma_spikes", "--budget", 4, "-o", "e", *PLUGINS)
    tried = sorted((float(r["gamma_cells.parameters.share"]), r["gamma_spikes"]) for r in rows("e"))
    assert float(tried[0][1]) < float(tried[-1][1])
    cli("analyze", "report", next(Path("d").glob("runs/*/*.h5")), "-o", "r.html", *PLUGINS)
    assert Path("r.html").stat().st_size > 10_000


def test_any_variable_is_recorded(network, engine):
    replay = mae.play(network, speed=3, settings=EXAMPLES | engine | {"record.s_cells": "all"})
    cell = int(mae.wiring(replay)["s_cell"][0])
    spikes = mae.spikes(replay, "s")
    own_s = spikes["time"][(spikes["cell"] == cell) & (spikes["column"] == 0)]
    times, boost = mae.states(replay, "synapse.boost", [cell])
    assert own_s.size > 2
    assert boost[-1, 0] == pytest.approx(0.1 * np.exp((own_s - own_s[-1]) / 0.05).sum(), rel=1e-4)
    assert not boost[times < own_s[0] - 1e-6].any()
    # Both are running means of one conductance, so they have the same area.
    bound, recent = (mae.states(replay, f"gamma_cell.{name}").values for name in ("bound", "2"))
    assert bound.sum() == pytest.approx(recent.sum(), rel=0.1)
    assert bound.max() < 0.7 * recent.max()
    assert np.array_equal(mae.states(replay, "gamma_cell.u").values, mae.voltages(replay).values)


def test_a_state_is_plotted_by_its_name(cli, played):
    mae.save(played, "p.h5")
    states = ("--state", "synapse.efficacy", "--state", "gamma_cell.u_bar:1")
    cli("analyze", "plot", "p.h5", *states, "-o", "p.svg")
    assert all(name in Path("p.svg").read_text() for name in ("efficacy", "u_bar"))
    refusal = cli("analyze", "plot", "p.h5", "--state", "gamma_cell.w", code=2).err
    assert "neuron.u, synapse.efficacy, gamma_cell.u, gamma_cell.u_bar" in " ".join(refusal.split())


@pytest.mark.advised
@pytest.mark.parametrize(
    ("parts", "key", "is_idle"),
    [
        (EXAMPLES, "gamma_cells.tau_adapt_ms", True),
        (EXAMPLES, "gamma_cells.threshold_mv", False),
        (EXAMPLES, "synapses.recovery_ms", False),
        (EXAMPLES, "synapses.tau_off_ms", False),
        (RESTATED, "gamma_cells.tau_adapt_ms", False),
    ],
)
def test_a_key_that_no_part_reads_is_pointed_out(parts, key, is_idle, learned, caplog):
    mae.play(learned, settings=parts | {key: 11})
    assert (f"{key} has no effect on the" in caplog.text) == is_idle


FAULTY = """import math
import mae_cli as mae
@mae.register("{family}", "faulty")
class Faulty(mae.{base}):
    def start(self):
        return (0.0,)
    def {method}:
        (x,) = state
        x = {expression}
        return (x,), x > 10
"""
FAMILIES = {
    "synapses.model": ("synapse", "Synapse", "spike(self, state, given)"),
    "gamma_cells.model": ("gamma_cell", "GammaCell", "step(self, state, given, dt_ms)"),
}


@pytest.mark.parametrize("key", FAMILIES)
@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("math.log(-given - 1)", "gave infinity or NaN at"),
        ("x + len(open(repr(given)).read())", "(cannot be compiled:|fails at)"),
        ("x + self.missing_key", "(cannot be compiled:|fails at)"),
    ],
)
def test_a_faulty_step_is_told_with_its_line(key, expression, message, engine, tmp_path):
    learned = mae.learn([("a", 0, 0.2)], preset="paper", settings={"dt_ms": 0.5})
    family, base, method = FAMILIES[key]
    (path := tmp_path / "faulty.py").write_text(FAULTY.format(**locals()))
    runpy.run_path(str(path))
    with pytest.raises(mae.InputError, match=rf"Faulty\.\w+ {message} \S+faulty\.py, line 9"):
        mae.play(learned, settings={key: "faulty"} | engine)


@pytest.mark.advised
def test_a_network_is_judged_once_for_each_circuit(network, monkeypatch):
    from mae_cli.run import weight_check

    judged, replayed = [], weight_check._replayed
    monkeypatch.setattr(weight_check, "_replayed", lambda *own: judged.append(1) or replayed(*own))
    for speed, share in ((1, 0.11), (2, 0.11), (1, 0.12)):
        mae.play(network, speed=speed, settings=EXAMPLES | {"gamma_cells.parameters.share": share})
    assert len(judged) == 2
