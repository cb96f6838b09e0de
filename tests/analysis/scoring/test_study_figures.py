"""Averages, baselines and figures of a study whose table is written by hand."""

import csv
import json
from itertools import product
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli.analysis.comparison import compare_sweep
from mae_cli.config.document import parse_yaml
from mae_cli.display.study_figures import comparison_figure, roles_for
from mae_cli.studies.sweep.plan import plan_of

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
    monkeypatch.setattr("mae_cli.display.study_figures.MOST_PANELS", 3)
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


def table(text, design=None):
    Path("d/results.csv").write_text(text)
    if design:
        Path("d/design.json").write_text(json.dumps(design))


def caption_of(**roles):
    return " ".join(figure_of(**roles).get_supxlabel().split())


def test_a_network_counts_once_however_many_points_repeat_it():
    runs = product(range(9), (1, 2))
    table("point,k,seed,status,f1\n" + "".join(f"{p},30,{s},ok,{s / 4}\n" for p, s in runs))
    found = compare_sweep(Path("d"), ["f1"])
    assert [(point.n, point.scores["f1"].n) for point in found.points] == [(2, 2)]
    assert "16 run(s) repeat" in found.remarks()[0]


UNEVEN = """point,k,sequence.file,seed,status,f1
0,1,easy,1,ok,1
0,1,easy,2,ok,0.8
1,1,hard,1,ok,0
1,1,hard,2,ok,0
2,2,easy,1,ok,1
2,2,easy,2,ok,0.8
3,2,hard,,invalid,
3,2,hard,,invalid,
"""


def test_rows_are_averaged_over_the_same_files():
    table(UNEVEN)
    found = compare_sweep(Path("d"), ["f1"], [FILE])
    assert [point.scores["f1"].mean for point in found.points] == [0.9, 0.9]
    assert "2 run(s) failed or were invalid" in " ".join(found.remarks())
    assert "2 run(s) have no match" in " ".join(found.remarks())


def test_rows_that_share_no_file_are_not_averaged():
    table("point,k,sequence.file,seed,status,f1\n0,1,easy,1,ok,1\n1,2,hard,1,ok,0\n")
    with pytest.raises(mae.InputError, match="no run has a match in every row"):
        mae.compare("d", ["f1"], over=[FILE])


def test_a_baseline_never_pairs_across_files():
    table(UNEVEN)
    found = mae.compare("d", ["f1"], baseline="k=2")
    assert (found[FILE].tolist(), found["f1"].tolist()) == (["easy"], [0])
    assert "2 run(s) have no partner" in " ".join(found.remarks())


def test_a_baseline_among_listed_points_takes_its_other_keys_along():
    table("point,a,b,seed,status,f1\n0,1,10,7,ok,0.25\n1,2,20,7,ok,0.75\n2,3,20,7,ok,1\n")
    found = mae.compare("d", ["f1"], baseline="a=1")
    assert found["f1"].tolist() == [0.5, 0.75]
    assert "in b as well" in found.remarks()[1]
    table("point,a,b,seed,status,f1\n0,1,10,7,ok,0.25\n1,2,20,7,ok,0.75\n2,2,30,7,ok,1\n")
    with pytest.raises(mae.InputError, match="nothing to pair"):
        mae.compare("d", ["f1"], baseline="a=1")


def test_a_map_ends_at_the_last_runs_and_marks_them():
    runs = list(product((1, 2, 10), (0, 5)))
    lines = (f"{n},{a},{b},7,ok,1\n" for n, (a, b) in enumerate(runs))
    table("point,a,b,seed,status,f1\n" + "".join(lines))
    axes = figure_of(x="a", y="b").axes[0]
    corners = axes.collections[0].get_coordinates().reshape(-1, 2)
    assert (corners.min(0).tolist(), corners.max(0).tolist()) == ([1, 0], [10, 5])
    assert list(map(tuple, axes.collections[1].get_offsets().tolist())) == runs


@pytest.mark.parametrize(
    ("scores", "caption"),
    [
        ((1, 1), "Jitter collapses the replay at every point."),
        ((0, 1), "1 point(s) have no replay."),
        ((0, 0.1), "No point has a replay"),
    ],
)
def test_jitter_collapses_only_a_replay_that_there_is(scores, caption):
    lines = (f"{n},{n},7,ok,{f1},0\n" for n, f1 in enumerate(scores))
    table("point,a,seed,status,f1,jitter_f1\n" + "".join(lines))
    assert caption in caption_of()
    assert ("at every point" in caption_of()) == (min(scores) == 1)


def test_a_name_that_begins_with_an_underscore_is_in_the_legend():
    table("point,a,cue,seed,status,f1\n0,1,_old,7,ok,1\n1,1,new,7,ok,0\n")
    legend = figure_of(x="a", hue="cue").legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["_old", "new"]


def test_a_linear_sample_that_crowds_low_keeps_a_linear_axis():
    lines = (f"{n},{100 + n * n},7,ok,1\n" for n in range(11))
    table("point,a,seed,status,f1\n" + "".join(lines), {"sampled": ["a"], "log": []})
    assert figure_of().axes[0].get_xscale() == "linear"


def test_python_gets_the_figure_and_its_text_stays_text():
    figure = mae.compare("d", ["f1"]).plot(x=WEIGHT, hue=FILE)
    figure.axes[0].set_title("My own title")
    figure.savefig("f.svg")
    figure.savefig("f.pdf")
    assert ">My own title</text>" in Path("f.svg").read_text("utf-8")
    assert b"/FontFile2" in Path("f.pdf").read_bytes()  # a real font, and no drawn letters


@pytest.mark.parametrize("name", ["compare.csv", "compare.png"])
def test_a_users_file_is_never_replaced(cli, name):
    for score in ("f1", "jitter_f1"):
        cli("analyze", "compare", "d", "--score", score)
    assert "jitter_f1" in Path("d/compare.csv").read_text()
    mine = Path("d", name).read_bytes() + b"my note"
    Path("d", name).write_bytes(mine)
    for _ in range(2):
        assert "left alone" in cli("analyze", "compare", "d", "--score", "f1").err
    assert Path("d", name).read_bytes() == mine
    assert sorted(path.name for path in Path("d").glob("compare-*")) == [
        "compare-2.csv",
        "compare-2.png",
    ]


def test_a_folder_that_cannot_be_written_still_gives_its_table(cli, monkeypatch):
    def refused(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "write_bytes", refused)  # a folder's mode does not bind root
    finished = cli("analyze", "compare", "d", "--score", "f1", "--over", FILE)
    assert "0.36" in finished.out and "Permission denied" in finished.err


def sobol_table(path, key, samples=4):
    lines = (f"{n},{n},7,ok,{n * n % 7 / 7}\n" for n in range(3 * samples))
    Path(path).write_text(f"point,{key},seed,status,f1\n" + "".join(lines))


@pytest.mark.parametrize(("key", "samples"), [("old", 4), ("new", 5), ("new", 3)])
def test_a_copied_table_does_not_take_a_newer_studys_design(key, samples):
    table("", {"sampled": ["new"], "samples": 4, "seeds": 1, "points": 12})
    sobol_table("d/results.csv", "new")
    sobol_table("d/copy.csv", key, samples)
    assert mae.sensitivity("d")["key"].tolist() == ["new"]
    with pytest.raises(mae.InputError, match="is of another study"):
        mae.sensitivity("d/copy.csv")


def test_rough_indices_come_with_advice_to_sample_more():
    table("", {"sampled": ["a"], "samples": 4, "seeds": 1, "points": 12})
    sobol_table("d/results.csv", "a")
    found = mae.sensitivity("d")
    assert "That is too few" in " ".join(found.plot().get_supxlabel().split())


def test_sobol_indices_average_over_the_grid_and_their_intervals_hold_the_truth():
    """The score is a + 2b, give or take what the grid adds. So a has a fifth of the variance."""
    span = "{from: 0, to: 1}"
    text = f"ranges: {{a: {span}, b: {span}}}\nsamples: 256\ngrid: {{side: [-1, 1]}}"
    design = plan_of(parse_yaml(text, "s.yaml"), Path(), {}).design
    lines = ["point,a,b,side,seed,status,f1"]
    for number in range(design.size):
        a, b, side = (float(value) for _, value, _ in design.settings(number))
        lines.append(f"{number},{a},{b},{side},7,ok,{a + 2 * b + 9 * side * a}")
    facts = {"sampled": ["a", "b"], "samples": 256, "seeds": 1, "points": design.size}
    table("\n".join(lines), facts)
    found = mae.sensitivity("d")
    for order in ("first", "total"):
        assert found[order] == pytest.approx([0.2, 0.8], abs=0.02)
        reach = found[f"{order}_high"] - found[order]
        assert ((reach > 0.02) & (reach < 0.2)).all()
    assert "too few" not in " ".join(found.remarks())
