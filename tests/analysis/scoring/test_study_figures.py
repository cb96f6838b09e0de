"""Averages, baselines and figures of a study whose table is written by hand."""

import csv
import json
from itertools import product
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli.analysis.scoring.comparison import compare_sweep
from mae_cli.display.comparison_figure import comparison_figure, roles_for

WEIGHTS, TUNES, SEEDS = (0.01, 0.1, 1), ("a.mid", "b.mid"), (1, 2, 3)
WEIGHT, FILE = "synapses.weight", "sequence.file"


@pytest.fixture(autouse=True)
def study(cli):
    """F1 gains 0.2 a weight, 0.1 for tune b, 0.05 a seed and 0.02 a trial."""
    Path("d").mkdir()
    with open("d/results.csv", "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["point", WEIGHT, FILE, "seed", "trial", "status", "f1", "jitter_f1"])
        for point, (w, t) in enumerate(product(range(3), range(2))):
            for seed, trial in product(SEEDS, range(2)):
                f1 = 0.2 * w + 0.1 * t + 0.05 * seed + 0.02 * trial
                table.writerow([point, WEIGHTS[w], TUNES[t], seed, trial, "ok", f1, 0.5 * (w == 2)])


def figure_of(**roles):
    found = compare_sweep(Path("d"), ["f1"])
    return comparison_figure(found, roles_for(found, roles))


def test_networks_are_counted_and_not_trials_or_tunes():
    table = mae.compare("d", ["f1"], over=[FILE])
    assert table["n"].tolist() == [3, 3, 3]
    assert table["f1"] == pytest.approx([0.16, 0.36, 0.56])
    assert table["survives_jitter"].tolist() == [False, False, True]


def test_a_baseline_is_paired_by_seed():
    """The seeds differ by far more than nothing, and their differences do not differ at all."""
    table = mae.compare("d", ["f1"], over=[FILE], baseline=f"{WEIGHT}=0.10")
    assert table[WEIGHT].tolist() == [0.01, 1]
    for name in ("f1", "f1_low", "f1_high"):
        assert table[name] == pytest.approx([-0.2, 0.2], abs=1e-6)


def test_the_saved_numbers_are_the_librarys(cli):
    cli("analyze", "compare", "d", "--score", "f1", "--over", FILE, "--out", "n.csv")
    with open("n.csv") as file:
        saved = list(csv.DictReader(file))
    table = mae.compare("d", ["f1"], over=[FILE])
    assert list(saved[0]) == list(table)
    assert [float(row["f1_high"]) for row in saved] == pytest.approx(table["f1_high"])


def test_curves_lie_on_a_log_axis_with_a_label():
    axes = figure_of(x=WEIGHT, hue=FILE).axes[0]
    assert (axes.get_xscale(), "weight" in axes.get_xlabel()) == ("log", True)
    assert axes.containers[1][0].get_xdata().tolist() == list(WEIGHTS)
    assert axes.containers[1][0].get_ydata().tolist() == pytest.approx([0.21, 0.41, 0.61])


def test_a_map_marks_where_jitter_fails():
    axes = figure_of(x=WEIGHT, y=FILE).axes[0]
    assert axes.lines[0].get_xydata().tolist() == [[1, 0], [1, 1]]
    assert axes.collections[0].get_array()[0].tolist() == pytest.approx([0.11, 0.31, 0.51])


def test_a_facet_has_a_panel_for_each_value():
    titles = [
        axes.get_title("left") + axes.get_title() for axes in figure_of(x=WEIGHT, facet=FILE).axes
    ]
    assert [title.split()[-1] for title in titles] == list(TUNES)


def test_too_many_panels_are_refused(cli, monkeypatch):
    monkeypatch.setattr("mae_cli.display.comparison_figure.MOST_PANELS", 3)
    command = ("analyze", "compare", "d", "--facet", FILE)
    assert "that is 8 panels" in cli(*command, code=2).err
    assert json.loads(cli(*command, "--score", "f1", "--json").out)["out"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--x", "synapses.wieght"), "Did you mean 'synapses.weight'"),
        (("--over", "theta.peak"), "--over theta.peak: that key does not vary"),
        (("--baseline", f"{WEIGHT}=5"), "should be one of several values"),
        (("--y", WEIGHT, "--hue", FILE), "cannot have a --hue"),
    ],
)
def test_a_wrong_key_is_named(cli, options, message):
    assert message in " ".join(cli("analyze", "compare", "d", *options, code=2).err.split())
