"""What a study counts as it goes: its points, its workers, its progress and its shortfalls."""

import math
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits
from mae_cli.studies import search
from mae_cli.studies.goals import Requirement
from mae_cli.studies.paper import contests, experiments, measures, reproduce, robustness, study
from mae_cli.studies.sweep import executors, tasks
from mae_cli.studies.sweep.design import Axis, Design, Range
from tests.helpers.staged import config_of, staged


@pytest.mark.parametrize(
    ("sign", "bound", "value", "shortfall"),
    [
        ("<=", 4, 7, 0.75),
        (">=", -4, -7, 0.75),
        (">=", 4, 7, 0),
        ("<=", 0, 0.03, 0.3),
        ("<=", 4, 4, 0),
        ("<", 4, 4, 1e-9),
        ("<", 4, None, math.inf),
    ],
)
def test_a_shortfall_is_a_share_of_its_bound(sign, bound, value, shortfall):
    assert Requirement("f1", sign, bound).shortfall(value) == pytest.approx(shortfall)


def test_a_spread_has_both_ends_and_the_middle_of_each_axis():
    design = Design(tuple(Axis((key,), [{}] * size, "grid") for key, size in (("a", 7), ("b", 5))))
    assert design.spread(3) == [0, 2, 4, 15, 30, 34]


def test_rounding_near_zero_is_judged_by_the_ranges_own_size():
    tiny, even = Range(**{"from": -3e-14, "to": 1e-14}), Range(**{"from": -0.3, "to": 0.1})
    assert tiny.value("s_cells.bias_mv", 0.5) == -1e-14
    assert even.value("s_cells.bias_mv", 0.75) == 0


@pytest.mark.parametrize(("threads", "workers"), [(1, 7), (3, 2), (9, 1)])
def test_the_workers_threads_fill_the_cores(threads, workers, monkeypatch):
    monkeypatch.setattr(executors, "available_cores", lambda: 7)
    assert executors.executor_for(None, threads, None).args == (workers,)


def test_each_worker_has_two_tasks_in_flight(monkeypatch):
    pool = SimpleNamespace(unanswered=[], close=list)
    pool.submit, pool.next_answer = pool.unanswered.append, lambda: len(pool.unanswered)
    monkeypatch.setattr(executors, "Pool", lambda *_: pool)
    assert next(executors.on_processes(5, lambda: "a task")) == 10


def test_a_cluster_is_counted_once_a_second_and_given_up_after_half_a_minute(monkeypatch):
    now, workers, checked = [500.0], {"a": 2, "b": 3}, []
    monkeypatch.setattr(executors, "time", SimpleNamespace(monotonic=lambda: now[0]))
    staff = executors._Staff(SimpleNamespace(status="running", nthreads=workers.copy), "there")
    staff._check, staff.checked = checked.extend, {"a"}

    def threads_at(time_s):
        now[0] = time_s
        return staff.threads()

    assert (threads_at(500), checked) == (5, ["b"])
    workers.clear()
    assert [threads_at(500.9), threads_at(501), threads_at(529)] == [5, 0, 0]
    with pytest.raises(mae.InputError, match="no workers are left"):
        threads_at(531)


@pytest.fixture
def unsimulated(no_workers, monkeypatch):
    """A run's F1 is its theta's peak, in tenths. It fails at a peak of 3."""

    def perform(task):
        peak = task.config.theta.peak
        if peak == 3:
            return tasks.failure(task, "as was meant")
        return tasks.Outcome(task.key, [{"f1": peak / 10, "jitter_f1": 0, "target_notes": 10}], "")

    monkeypatch.setattr(tasks, "perform", perform)


def test_a_sweeps_runs_are_each_reused_new_failed_or_invalid(unsimulated, quick):
    quick("seeds: 3\ngrid: {theta.peak: [1, 2]}", "--scores-only")
    wider = "seeds: 3\ngrid: {theta.peak: [1, 2, 3, 4, 5, 6, 7, 8, -1, -2, -3]}"
    out = quick(wider, "--scores-only", "--skip-invalid", code=1).out
    counts = ('"runs": 33', '"reused": 6', '"ran": 15', '"failed": 3', '"invalid": 9')
    assert [count for count in counts if count not in out] == []


def test_only_the_first_twenty_failures_are_shown(unsimulated, quick):
    assert quick("seeds: 25\ngrid: {theta.peak: [3]}", code=1).err.count("as was meant") == 20


def test_a_sweeps_progress_is_the_share_of_its_runs(unsimulated, tmp_path):
    shares = []
    mae.sweep({"seeds": 2, "grid": {"theta.peak": [1, 2]}}, tmp_path, progress=shares.append)
    assert shares == [0.25, 0.5, 0.75, 1]


SEARCH = {
    "seeds": 2,
    "ranges": {"theta.peak": {"from": 0.5, "to": 2.5}},
    "grid": {"playback.speed": [1, 2, 3]},
}


def test_a_searchs_progress_and_held_out_seeds_allow_for_its_conditions(unsimulated, tmp_path):
    shares = []
    found = mae.search(SEARCH, tmp_path, maximize="f1", budget=5, progress=shares.append)
    assert shares == pytest.approx(np.arange(1, 31) / 30)
    assert (found["points"], found["best"]["f1"]["n"]) == (5, math.ceil(20 / 3))


def test_of_points_that_all_miss_a_bound_the_nearest_is_best(unsimulated, tmp_path):
    found = mae.search(SEARCH, tmp_path, minimize="f1", require=["f1>=0.9"], budget=6)
    assert found["values"]["theta.peak"] == mae.compare(tmp_path, ["f1"])["theta.peak"].max()


def test_a_search_looks_to_both_sides_for_a_point_that_is_untried():
    proposals = search.Proposals({"learning.synapses": Range(**{"from": 4, "to": 6})})
    for value in (4, 5):
        proposals._tried.add(search._id({"learning.synapses": value}))
    assert proposals._untried_near({"learning.synapses": 4}) == {"learning.synapses": 6}


@pytest.mark.parametrize(
    ("study_of", "points"),
    [
        (partial(mae.search, SEARCH, maximize="f1", budget=5), 15),
        (partial(mae.sweep, SEARCH | {"samples": 8}), 8 * 3 * 3),
    ],
    ids=["search", "sample"],
)
def test_a_study_that_is_too_large_is_told_its_size(study_of, points, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "GRID_POINTS", points - 1)
    with pytest.raises(mae.InputError, match=f" {points} points make {2 * points} runs"):
        study_of(out=tmp_path)


@pytest.mark.parametrize(("seeds", "tuning"), [(3, 3), (10, 4), (30, 6)])
def test_a_fifth_as_many_seeds_tune_the_claims(seeds, tuning, tmp_path, monkeypatch):
    stages, shares = [], []
    monkeypatch.setattr(study, "_on_seed", lambda _, stage, *rest: stages.append(stage) or {})
    monkeypatch.setattr(study, "_tuned", lambda circuit, *_: circuit)
    circuits = robustness.circuits_around(experiments.Experiments())[:2]
    study.measure(circuits, seeds, tmp_path, executors.in_this_process, shares.append)
    assert len(stages) == 2 * (tuning + seeds)
    assert shares == pytest.approx(np.arange(1, len(stages) + 1) / len(stages))


def test_each_value_of_the_drawn_circuits_falls_once_in_each_stratum():
    _, *drawn = robustness.circuits_around(experiments.Experiments())
    factors = np.sort([list(circuit.factors.values()) for circuit in drawn], axis=0)
    middles = 0.8 + 0.4 * (np.arange(24) + 0.5) / 24
    assert abs(factors - middles[:, None]).max() <= 0.2 / 24 + 0.0005


def test_figure_2s_pulses_begin_at_one_second():
    config = config_of({"dt_ms": 0.5, "theta.interval_ms": 125})
    strong, modest = experiments.strong_pulse(config), experiments.modest_pulses(config)
    assert np.flatnonzero(strong.leak > 1).tolist() == list(range(2000, 2010))
    assert (strong.leak.max(), strong.current.min()) == (31, -60)
    assert modest.theta_ms.tolist() == [1000, 1125, 1250]


def test_one_trial_is_tried_at_each_amplitude():
    tried = contests._one_trial_at_each_amplitude(SimpleNamespace(experiment_value=lambda *_: 3))
    assert [settings[measures.RMS] for settings in tried] == [3, 6, 12, 24]


def test_a_lead_is_one_sides_measure_less_the_others():
    one, other = (SimpleNamespace(run=lambda _, n=n: n, merit=abs) for n in (7, -3))
    assert contests.lead(one, other)(None) == 4
    assert contests.lead(one, other, float)(None) == 10


@pytest.mark.parametrize(("late_s", "share"), [(0.1, 1), (0.2, 0)])
def test_the_claims_match_notes_within_the_configs_tolerance(late_s, share):
    notes = (mae.Event("a", 1, 0.5),)
    run = staged(notes, [mae.Event("a", 1 + late_s, 0.5)], settings={"scoring.tolerance_ms": 150})
    assert measures.f1_of(run, notes) == measures._recall(run, notes) == share


def test_the_weaker_note_has_the_least_intensity_times_duration():
    notes = (mae.Event("a", 0, 3, 0.3), mae.Event("b", 4, 0.5, 0.9))
    assert measures._weaker(staged(notes)).label == "b"


def test_the_loudest_notes_overrun_is_counted_beyond_the_quietests():
    notes = (mae.Event("a", 0, 0.5, 0.3), mae.Event("b", 1, 0.25, 0.9))
    played = [mae.Event("a", 0, 0.55), mae.Event("b", 1, 0.45)]
    assert measures.loud_overrun_ms(staged(notes, played)) == pytest.approx(200 - 50)


def test_a_sweep_along_other_keys_moves_the_earlier_table_aside(unsimulated, quick, tmp_path):
    quick("grid: {theta.peak: [1, 2]}", "--scores-only")
    earlier = (tmp_path / "d/results.csv").read_text()
    assert "moved to" in quick("grid: {playback.speed: [1, 2]}", "--scores-only").err
    assert (tmp_path / "d/earlier/1/results.csv").read_text() == earlier


def test_progress_is_the_share_of_the_figures_that_are_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(reproduce, "_write_figure", lambda *_, **__: None)
    shares = []
    reproduce.reproduce(list("1234"), tmp_path, experiments.Experiments(), 1, None, shares.append)
    assert shares == [0, 0.25, 0.5, 0.75]
