import json
import shlex
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli.studies import search as searching
from mae_cli.studies.sweep import executors, tasks
from tests.helpers.paths import ROOT
from tests.helpers.studies import rows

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
        return cli("search", "s.yaml", "--out", "d", "--json", *shlex.split(options), code=code)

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

    def until_stopped(task):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return tasks.perform(task)

    with monkeypatch.context() as patch:
        patch.setattr(executors, "perform", until_stopped)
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


def test_a_circuit_with_twenty_synapses_is_mended(search, monkeypatch):
    monkeypatch.setattr(searching, "HELD_OUT_RUNS", 8)
    text = (ROOT / "configs/studies/mend.yaml").read_text().replace("..", str(ROOT / "configs"))
    options = "--maximize f1 --require 'jitter_f1<=0.1' --budget 30 --set seeds=2"
    best = json.loads(search(options, text, code=None).out)["best"]
    assert best["f1"]["mean"] >= 0.8
    assert best["jitter_f1"]["mean"] <= 0.3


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
    words = [word.replace("configs/", f"{ROOT}/configs/") for word in shlex.split(command)]
    found = cli(*words, "--budget", 1, "--set", "seeds=1", "--json", "--out", "d", code=None)
    assert json.loads(found.out)["points"] == 1
    assert {row["status"] for row in rows("d")} == {"ok"}
