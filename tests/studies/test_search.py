import json
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli.studies import search as searching
from mae_cli.studies.search import Proposals
from mae_cli.studies.sweep import tasks
from mae_cli.studies.sweep.design import Range
from tests.helpers.paths import ROOT
from tests.helpers.studies import rows
from tests.helpers.systems import split

SEARCH = """
sequence: {pattern: {notes: 2}}
clock: {kind: gaussian}
seeds: 1
ranges:
  scoring.tolerance_ms: {from: 100, to: 200}
"""


@pytest.fixture
def search(quick, cli, monkeypatch):
    monkeypatch.setattr(searching, "HELD_OUT_RUNS", 2)
    mae.register("score", "tolerance")(lambda run, _: run.config.scoring.tolerance_ms)
    mae.register("score", "miss")(lambda run, _: abs(run.config.scoring.tolerance_ms - 130))

    def run(options, text=SEARCH, code=0):
        Path("s.yaml").write_text(text)
        return cli("search", "s.yaml", "--out", "d", "--json", *split(options), code=code)

    return run


def test_a_search_finds_a_known_minimum_and_reports_on_other_seeds(search, cli):
    found = json.loads(search("--minimize miss --budget 32").out)
    best = found["values"]["scoring.tolerance_ms"]
    assert best == pytest.approx(130, abs=2)
    assert found["best"]["miss"]["mean"] == pytest.approx(abs(best - 130))
    assert found["base"]["miss"]["mean"] == 20
    tuned, held_out = ({r["seed"] for r in rows("d", n)} for n in ("results.csv", "held-out.csv"))
    assert (len(tuned), len(held_out), tuned & held_out) == (1, 2, set())
    cli("learn", "d/best.yaml", "--out", "n.h5")
    assert mae.load("n.h5").config.scoring.tolerance_ms == best


def test_a_requirement_bounds_the_best_point(search):
    found = json.loads(search("--maximize tolerance --require 'miss<=30' --budget 24").out)
    assert 150 < found["values"]["scoring.tolerance_ms"] <= 160
    unmet = search("--maximize f1 --require 'tolerance>500' --budget 2", code=1)
    assert "does not meet tolerance>500" in unmet.err


def test_a_search_that_is_stopped_goes_on_to_the_same_table(search, monkeypatch):
    search("--minimize miss --budget 22")
    Path("d").rename("whole")
    calls = iter(range(19))

    def until_stopped(task, perform=tasks.perform):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return perform(task)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "perform", until_stopped)
        search("--minimize miss --budget 22", code=130)
    assert json.loads(search("--minimize miss --budget 22").out)["reused"] == 19
    for name in ("results.csv", "held-out.csv", "best.yaml"):
        assert Path("d", name).read_text() == Path("whole", name).read_text()


def test_a_point_that_fails_is_never_the_best(search):
    mae.register("score", "picky")(lambda run, _: 1 / (run.config.scoring.tolerance_ms > 150))
    found = json.loads(search("--minimize tolerance --budget 8").out)
    assert found["values"]["scoring.tolerance_ms"] > 150


def test_a_search_in_which_nothing_runs_stops_early_with_the_cause(search):
    mae.register("score", "broken")(lambda run, _: 1 / 0)
    error = " ".join(search("--maximize broken --budget 500", code=2).err.split())
    assert "none of the first 16 points" in error and "ZeroDivisionError" in error


def test_a_search_warns_of_a_point_that_needs_no_synchrony(search):
    text = "seeds: 2\nranges: {synapses.weight: {from: 0.05, to: 0.2, log: true}}"
    warning = " ".join(search("--maximize gamma_spikes --budget 8", text).err.split())
    assert "does not need synchrony" in warning
    bounds = warning.partition("Add a bound such as")[2]
    bounded = search(f"--maximize gamma_spikes --budget 8 {bounds}", text)
    assert "does not need synchrony" not in bounded.err


def test_a_circuit_with_half_of_its_synapses_is_mended(search, monkeypatch):
    monkeypatch.setattr(searching, "HELD_OUT_RUNS", 8)
    text = (ROOT / "configs/studies/mend.yaml").read_text().replace("..", str(ROOT / "configs"))
    options = "--maximize f1 --require 'jitter_f1<=0.1' --budget 30 --set seeds=2"
    found = json.loads(search(f"{options} --set learning.synapses=15", text).out)
    assert found["base"]["f1"]["mean"] < 0.6  # so doing nothing fails the next line
    assert found["best"]["f1"]["mean"] >= 0.9
    assert found["best"]["jitter_f1"]["mean"] <= 0.1


@pytest.mark.parametrize(
    ("options", "text", "message"),
    [
        ("", SEARCH, "needs one score"),
        ("--maximize f2", SEARCH, "--maximize f2: no such score"),
        ("--maximize f1 --require 'f2<=1'", SEARCH, "--require f2: no such score"),
        ("--maximize f1", "seeds: 2", "a search needs `ranges`"),
        ("--maximize f1", "ranges:\n  theta.peak: {from: -1, to: 1}", "line 2: theta.peak cannot"),
        ("--maximize f1", "ranges:\n  theta.peek: {from: 1, to: 2}", "line 2: unknown key"),
        ("--maximize f1 --budget 9999999", SEARCH, "the limits are"),
    ],
)
def test_a_wrong_search_is_refused_at_once(search, options, text, message):
    assert message in " ".join(search(options, text, code=2).err.split())
    assert not Path("d").exists()


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/searches/*.yaml")), ids=lambda p: p.stem)
def test_a_presets_search_runs_by_the_command_in_its_comment(search, cli, path, monkeypatch):
    monkeypatch.setattr(searching, "HELD_OUT_RUNS", 1)
    command = path.read_text("utf-8").partition("# mae ")[2].splitlines()[0]
    words = [word.replace("configs/", f"{ROOT}/configs/") for word in split(command)]
    small = "s_cells.columns=1" if path.stem == "ensemble" else "sequence.pattern.notes=3"
    words += ["--budget", 1, "--set", "seeds=1", "--set", small, "--workers", 1]
    found = cli(*words, "--json", "--out", "d", code=None)
    assert json.loads(found.out)["points"] == 1
    assert found.code == ("does not meet" in " ".join(found.err.split()))  # one point seldom does
    assert {row["status"] for row in rows("d")} == {"ok"}


WHOLE = SEARCH.replace(
    "scoring.tolerance_ms: {from: 100, to: 200}", "learning.synapses: {from: 28, to: 30}"
)


def test_a_search_tries_no_point_twice(search):
    text = WHOLE + "  playback.trials: {from: 1, to: 2}"
    assert json.loads(search("--maximize gamma_spikes --budget 9", text).out)["points"] == 6
    tried = [(r["learning.synapses"], r["playback.trials"]) for r in rows("d") if r["trial"] == "0"]
    assert len(tried) == len(set(tried)) == 6
    assert mae.compare("d", ["f1"])["n"].tolist() == [1] * 6


def test_proposals_that_converge_move_on_to_their_neighbours():
    proposals = Proposals({"learning.synapses": Range(**{"from": 1, "to": 100})})
    tried = []
    for _ in range(15):
        tried += [proposals.next_point()["learning.synapses"] for _ in range(4)]
        proposals.tell(lambda point: -abs(point["learning.synapses"] - 37))
    assert len(set(tried)) == 60 and set(range(30, 45)) <= set(tried)


def test_a_search_in_which_every_point_scores_alike_names_no_best(search, cli):
    finished = search("--maximize gamma_spikes --budget 3")
    assert "all 3 points that ran scored the same" in " ".join(finished.err.split())
    assert (
        "none ("
        in cli("search", "s.yaml", "--out", "d", "--maximize", "gamma_spikes", "--budget", 3).out
    )
    assert "scored the same" not in search("--maximize tolerance --budget 3").err


def test_a_key_with_no_effect_has_no_best_value(search):
    found = search("--minimize miss --budget 3", SEARCH + "  playback.speed: {from: 1, to: 2}")
    assert json.loads(found.out)["without_effect"] == ["playback.speed"]


def test_a_search_without_a_replay_does_not_claim_synchrony(search):
    text = "seeds: 1\nranges: {synapses.weight: {from: 0.001, to: 0.002}}"
    assert json.loads(search("--maximize f1 --budget 2", text).out)["needs_synchrony"] is None


def test_the_best_config_keeps_a_grid_of_one_value(search, cli):
    search("--minimize miss --budget 2", SEARCH + "grid: {playback.speed: [2]}")
    cli("learn", "d/best.yaml", "--out", "n.h5")
    assert mae.load("n.h5").config.playback.speed == 2


@pytest.mark.parametrize("is_kept", [True, False])
def test_the_best_config_of_a_stored_network_is_that_experiment(search, cli, is_kept):
    Path("t.csv").write_text("label,onset,duration\na,0,0.5\nb,0.6,0.5\n")
    cli("learn", "t.csv", "--set", "s_cells.columns=2", "--seed", 3, "--out", "stored.h5")
    if not is_kept:
        Path("t.csv").unlink()
    text = (
        "base: stored.h5\nseeds: 1\ngrid: {theta.peak: [0.3]}\n" + SEARCH.partition("seeds: 1")[2]
    )
    best = json.loads(search("--minimize miss --budget 2", text).out)["values"]
    cli("learn", "d/best.yaml", "--out", "n.h5")
    again, stored = mae.load("n.h5"), mae.load("stored.h5")
    assert again.config.scoring.tolerance_ms == best["scoring.tolerance_ms"]
    assert again.target == stored.target
    assert mae.wiring(again)["s_cell"].tolist() == mae.wiring(stored)["s_cell"].tolist()
    assert "mae play --set theta.peak=0.3" in Path("d/best.yaml").read_text()


def test_a_search_and_a_sweep_keep_each_others_tables(search, quick):
    search("--minimize miss --budget 2")
    searched = {name: Path("d", name).read_text() for name in ("results.csv", "best.yaml")}
    sweep = SEARCH.replace("ranges", "grid").replace("{from: 100, to: 200}", "[100]")
    assert "moved to" in quick(sweep).err and "moved to" not in quick(sweep).err
    assert {name: Path("d/earlier/1", name).read_text() for name in searched} == searched
    assert not Path("d/best.yaml").exists()
    swept = Path("d/results.csv").read_text()
    search("--minimize miss --budget 2")
    assert Path("d/earlier/2/results.csv").read_text() == swept


def test_a_refused_search_leaves_the_folder_as_it_was(search):
    mae.register("score", "nothing")(lambda run, _: None)
    search("--minimize miss --budget 2")
    names = ("results.csv", "design.json", "best.yaml", "held-out.csv")
    before = [Path("d", name).read_text() for name in names]
    refused = search("--minimize nothing --budget 3", code=2)
    assert "are of the earlier study" in " ".join(refused.err.split())
    assert [Path("d", name).read_text() for name in names] == before
    assert mae.compare("d", ["miss"])["n"].tolist() == [1, 1]


def test_a_search_under_another_optuna_says_so(search, monkeypatch):
    assert (
        "Optuna"
        not in search("--minimize miss --budget 2").err + search("--minimize miss --budget 2").err
    )
    monkeypatch.setattr("optuna.__version__", "99")
    assert "and this is 99" in " ".join(search("--minimize miss --budget 2").err.split())
