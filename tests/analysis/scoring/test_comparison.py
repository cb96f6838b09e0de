"""Comparing a sweep's points, from a table that is written by hand, and comparing runs."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.analysis.comparison import compare_runs, compare_sweep
from mae_cli.analysis.results_file import results_table
from tests.helpers.paths import FIXTURES
from tests.helpers.staged import staged

TABLE = """\
point,weight,label,seed,status,f1,recall,r2,gamma_spikes,reverse,file,error
1,0.2,'=b,7,ok,0.5,,,4,true,1,
1,0.2,'=b,7,ok,1,,,6,true,2,
1,0.2,'=b,8,ok,0.25,0.5,,8,true,3,
0,0.1,a,7,failed,,,,0,false,4,5
0,0.1,a,8,ok,0,1,,1,false,5,
2,0.3,a,7,failed,,,,0,false,6,7
"""
TUNE = tuple(mae.Event(label, n, 0.5) for n, label in enumerate("abc"))


def means(comparison, name):
    return [point.scores[name] and point.scores[name].mean for point in comparison.points]


def test_trials_are_averaged_first_and_failures_left_out(tmp_path):
    (tmp_path / "results.csv").write_text(TABLE)
    for path in (tmp_path, tmp_path / "results.csv"):
        found = compare_sweep(path, ["f1", "recall", "f1", "f1_by_cell"])
        assert (found.keys, found.scores) == (("weight", "label"), ("f1", "recall", "f1_by_cell"))
        assert [(p.values, p.n) for p in found.points] == [(("0.1", "a"), 1), (("0.2", "=b"), 2)]
        assert [means(found, name) for name in found.scores] == [[0, 0.5], [1, 0.5], [None, None]]
        assert (found.runs_done, found.runs_planned) == (3, 3)


def test_a_growing_table_comes_first_and_loses_its_half_written_line(tmp_path):
    (tmp_path / "results.csv").write_text("old")
    (tmp_path / "results-so-far.csv").write_text(f"# runs planned: 9\n{TABLE}2,0.3,a,8,ok,1")
    found = compare_sweep(tmp_path, None)
    assert (means(found, "f1"), found.runs_done, found.runs_planned) == ([0, 0.5], 3, 9)


@pytest.mark.parametrize(
    ("rows", "asked", "shown"),
    [
        ("0,7,ok,,0.5\n", None, ("r2", "gamma_spikes")),
        ("0,7,ok,,0.5\n", ["f1"], ("f1",)),
        (
            "0,7,failed,,\n",
            None,
            ("f1", "notes_present", "order_correlation", "intensity_spearman"),
        ),
    ],
)
def test_runs_with_no_notes_show_the_scores_of_signals(tmp_path, rows, asked, shown):
    (tmp_path / "results.csv").write_text("point,seed,status,f1,r2\n" + rows)
    assert compare_sweep(tmp_path, asked).scores == shown


@pytest.mark.parametrize(
    ("text", "scores", "message"),
    [
        ("", None, "line 1: not the results"),
        ("point,seed\n0,1\n", None, "line 2: not the results"),
        (TABLE.replace("0.25", "high"), None, "not the results.*high"),
        (TABLE, ["f2"], "--score f2: no such score"),
    ],
)
def test_what_cannot_be_compared(tmp_path, text, scores, message):
    (tmp_path / "results.csv").write_text(text)
    with pytest.raises(mae.InputError, match=message):
        compare_sweep(tmp_path, scores)


def test_a_tables_columns_get_their_types(tmp_path):
    (tmp_path / "results.csv").write_text(TABLE)
    table = results_table(tmp_path / "results.csv")
    assert "".join(column.dtype.kind for column in table.values()) == "ifUiUfffibUU"
    assert (table["label"][0], table["reverse"].tolist()) == ("=b", [True] * 3 + [False] * 3)
    assert table["recall"] == pytest.approx([np.nan, np.nan, 0.5, np.nan, 1, np.nan], nan_ok=True)


def test_runs_are_compared_over_their_trials(tmp_path, learned):
    paths = [tmp_path / name for name in ("a.h5", "b.h5", "network.h5")]
    twice = staged(TUNE, TUNE, TUNE[:1], settings={"playback.trials": 2})
    for path, run in zip(paths, (twice, staged(TUNE, ()), learned), strict=True):
        mae.save(run, path)
    found = compare_runs([paths[0], paths[1], paths[0]], None)
    assert ([point.n for point in found.points], means(found, "f1")) == ([2, 1], [0.75, 0])
    with pytest.raises(mae.InputError, match=r"network\.h5: a network that has not been played"):
        compare_runs(paths, None)


@pytest.mark.parametrize("with_runs", [True, False])
def test_a_sweep_with_only_a_ledger_is_read_from_that_and_left_unchanged(tmp_path, with_runs):
    folder = shutil.copytree(FIXTURES / "sweep-0.1", tmp_path / "d")
    known = {
        str(run.speed): mae.score(run).gamma_spikes for run in map(mae.load, folder.rglob("*.h5"))
    }
    if not with_runs:
        shutil.rmtree(folder / "runs")
    before = (folder / "ledger.sqlite").read_bytes()
    found = compare_sweep(folder, ["gamma_spikes"])
    assert (folder / "ledger.sqlite").read_bytes() == before
    assert (found.runs_done, found.runs_planned) == (2, None)
    if with_runs:
        values = [point.values[0] for point in found.points]
        assert dict(zip(values, means(found, "gamma_spikes"), strict=True)) == known
    else:
        assert found.keys == ("point",)
        assert sorted(means(found, "gamma_spikes")) == sorted(known.values())


def test_rows_that_are_scored_at_different_tolerances_say_so(cli):
    """Every note is 120 ms late."""
    late = [mae.Event(note.label, note.onset + 0.12, 0.5) for note in TUNE]
    for ms in (100, 150):
        settings = {"scoring.tolerance_ms": ms, "playback.trials": 2}
        mae.save(staged(TUNE, late, late, settings=settings), f"{ms}.h5")
    shown = cli("analyze", "compare", "100.h5", "150.h5", "--score", "f1").out
    assert [line.split()[:4] for line in shown.splitlines() if ".h5" in line] == [
        ["100.h5", "2", "100", "0"],
        ["150.h5", "2", "150", "1"],
    ]
    assert "within 100 and 150 ms" in shown
    assert "n counts trials of one network" in shown
    alike = cli("analyze", "compare", "100.h5", "150.h5", "--score", "f1_100ms").out
    assert "tolerance" not in alike


@pytest.mark.usefixtures("no_workers")
def test_a_sweep_on_a_stored_network_says_that_it_has_only_that_one(cli, learned):
    mae.save(learned, "n.h5")
    for base, counted in (("n.h5", "playbacks of one network"), (None, "networks")):
        mae.sweep({"base": base, "seeds": 2}, counted, workers=1, scores_only=True)
        assert compare_sweep(Path(counted), None).n_counts == counted
