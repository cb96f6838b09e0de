"""Ranges, listed points, globs, playback keys and controls, and what a study says of each run."""

import json
import math
import runpy
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli._util import limits
from mae_cli.config.document import parse_yaml
from mae_cli.studies.sweep import design, plan, tasks
from mae_cli.studies.sweep.plan import plan_of
from tests.helpers.paths import EXAMPLE_PARTS, ROOT
from tests.helpers.studies import load_plan, rows

SMALL = "sequence: {pattern: {notes: 3}}\nkeep: scores\n"


def column(name):
    return [row[name] for row in rows("d")]


def values_of(text):
    Path("s.yaml").write_text(text)
    return [point.values for _, point in load_plan(Path("s.yaml"), {}).points()]


@pytest.mark.parametrize(
    ("given", "known"),
    [
        ("synapses.depression: {from: 0, to: 0.3, points: 4}", [0, 0.1, 0.2, 0.3]),
        ("synapses.weight: {from: 0.01, to: 1, points: 3, log: true}", [0.01, 0.1, 1]),
        ("synapses.weight: {from: 0.3, to: 0.1, points: 2}", [0.3, 0.1]),
        ("learning.synapses: {from: 10, to: 12, points: 9}", [10, 11, 12]),
    ],
)
def test_a_range_has_its_ends_and_even_steps(cli, given, known):
    assert values_of(f"grid: {{{given}}}") == [(value,) for value in known]


def test_listed_points_are_crossed_with_the_grid_and_fall_back_on_the_base(cli):
    points = "points: [{playback.speed: 3, playback.reverse: true}, {playback: {speed: 2}}]"
    assert values_of(f"grid: {{theta.peak: [1, 2]}}\n{points}") == [
        (1, 3, "true"), (1, 2, "false"), (2, 3, "true"), (2, 2, "false"),
    ]  # fmt: skip


def test_a_glob_is_relative_to_its_config_and_in_order(quick, cli):
    Path("study/tunes").mkdir(parents=True)
    for name, notes in (("b", "x,0,0.2\ny,0.3,0.2"), ("a", "x,0,0.2")):
        Path(f"study/tunes/{name}.csv").write_text(f"label,onset,duration\n{notes}")
    Path("study/s.yaml").write_text("preset: paper\ngrid: {sequence.file: tunes/*.csv}")
    cli("sweep", "study/s.yaml", "--out", "d")
    assert column("sequence.file") == ["tunes/a.csv", "tunes/b.csv"]
    assert column("target_notes") == ["1", "2"]


def test_a_play_key_leaves_learning_alone_and_a_control_shares_the_network(quick, monkeypatch):
    learnings, learn_run = [], tasks.learn_run
    monkeypatch.setattr(tasks, "learn_run", lambda *a: learnings.append(a) or learn_run(*a))
    quick(SMALL + "controls: [jitter, shuffle]\ngrid: {play.s_cells.noise_mv: [0.1, 0.4]}")
    assert len(learnings) == 1
    row = rows("d")[1]
    network = mae.learn(seed=int(row["seed"]), settings={"sequence.pattern.notes": 3})
    for prefix, control in (("", None), ("jitter_", "jitter"), ("shuffle_", "shuffle")):
        alone = mae.score(mae.play(network, control=control, settings={"s_cells.noise_mv": 0.4}))
        assert int(row[f"{prefix}gamma_spikes"]) == alone.gamma_spikes
        assert float(row[f"{prefix}f1"]) == pytest.approx(alone.f1, abs=1e-6)
    assert int(row["gamma_spikes"]) > 4 * int(row["jitter_gamma_spikes"])


def test_an_invalid_corner_gets_its_reason_and_no_score(quick, cli):
    text = SMALL + "grid: {playback.speed: [1, 0, 2]}"
    quick(text, code=2)
    assert json.loads(quick(text, "--skip-invalid").out)["invalid"] == 1
    assert column("status") == ["ok", "invalid", "ok"]
    assert "playback.speed is '0'" in column("error")[1]
    assert column("f1")[1] == ""
    assert "1 run(s) failed or were invalid" in cli("analyze", "compare", "d").out


def test_a_sweep_on_a_stored_network_is_checked_beforehand(quick, learned):
    mae.save(learned, "n.h5")
    assert "learning.synapses" in quick("base: n.h5\ngrid: {learning.synapses: [9]}", code=2).err
    assert "at the point" in quick("base: n.h5\ngrid: {playback.start_s: [1, 99]}", code=2).err
    assert not Path("d").exists()


def test_derived_values_are_named_and_can_be_held(quick, cli):
    text = SMALL + "grid: {theta.interval_ms: [100, 200]}\n"
    assert "derived values also vary: notes.gap_ms" in quick(text).err
    gaps = list(map(float, column("derived.notes.gap_ms")))
    assert gaps[1] == pytest.approx(2 * gaps[0], rel=0.01)
    assert "notes.gap_ms" in cli("analyze", "compare", "d").out
    assert "notes.gap_ms" not in quick(text + "notes: {gap_ms: 250}").err


def test_each_row_keeps_its_own_warnings(quick):
    quick("keep: scores\ngrid: {synapses.weight: [0.03, 0.0901, 0.2]}")
    weak, fine, strong = column("warnings")
    assert ("too weak" in weak, fine, "rate alone" in strong) == (True, "", True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid:\n  theta.peak: {from: 1, to: 1, points: 3}", "line 2: theta.peak"),
        ("grid:\n  theta.peak: {from: 0, to: 1, points: 3, log: true}", "must lie above 0"),
        ("grid:\n  theta.peak: {from: 0, until: 1}", "line 2: the range of theta.peak"),
        ("grid:\n  theta.peak: {from: 0, to: 1}", "points"),
        ("grid:\n  mechanism: {from: 0, to: 1, points: 2}", "line 2: mechanism is not a number"),
        ("grid:\n  sequence.file: none/*.mid", "line 2: sequence.file: no file matches"),
        ("grid:\n  play.learning.synapses: [5]", "line 2"),
        ("points:\n- {theta.peak: 1}\n- {theta.peak: 1}", "line 3: this point is listed twice"),
        ("points:\n- {theta.peak: 1}\n- {theta.peek: 1}", "line 3: unknown key 'theta.peek'"),
        ("grid: {theta.peak: [1]}\npoints: [{theta.peak: 2}]", "in both `grid` and `points`"),
        ("seeds: 2\ncontrols: [jiter]", "line 2"),
        ("controls: [jitter]\nplayback: {control: shuffle}", "cannot be laid over"),
        ("seeds: 2\nsamples: 8", "line 2: there are no `ranges`"),
        ("ranges: {theta.peak: {from: 1, to: 2}}", "need a number of `samples`"),
        ("samples: 100000\nranges: {theta.peak: {from: 1, to: 2}}", "the limits are"),
    ],
)
def test_a_wrong_design_is_refused_with_its_place(quick, text, message):
    error = " ".join(quick(text, code=2).err.split())
    assert "s.yaml" in error and message in error
    assert not Path("d").exists()


def test_a_large_design_makes_only_a_few_points_beforehand(cli):
    side = math.isqrt(limits.GRID_POINTS)
    span = f"{{from: 0.05, to: 0.1, points: {side}}}"
    Path("s.yaml").write_text(f"grid: {{synapses.weight: {span}, synapses.depression: {span}}}")
    found = load_plan(Path("s.yaml"), {})
    assert found.design.size == side**2
    assert len(found.checked) <= 2 * plan.SPREAD + 1


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/studies/*")), ids=lambda path: path.stem)
def test_each_of_the_manuals_studies_is_short_and_valid(path):
    assert len(path.read_text().splitlines()) < 15
    assert f"make study-{path.stem}" in (ROOT / "docs/studies.md").read_text("utf-8")
    for script in EXAMPLE_PARTS:
        runpy.run_path(str(script))
    found = plan.plan_of(plan.read_document(path), path.parent, {})
    assert not found.point(found.design.size - 1).error


SHORT = "sequence: {pattern: {notes: 2}}\nclock: {kind: gaussian}\nkeep: scores\n"


def test_one_value_written_in_two_ways_is_one_network(quick):
    quick(SHORT + "grid: {s_cells.noise_mv: [0.1, 0.10]}\nseeds: 2")
    assert mae.compare("d", ["f1"])["n"].tolist() == [2]
    quick(SHORT + "points: [{playback.speed: 1}, {playback.reverse: false}]\nseeds: 2")
    assert mae.compare("d", ["f1"])["n"].tolist() == [2]


def test_a_sample_of_whole_numbers_weighs_its_ends_fully():
    text = "ranges: {learning.synapses: {from: 28, to: 30}}\nsamples: 256"
    choices = plan_of(parse_yaml(text, "s.yaml"), Path(), {}).design.axes[0].choices
    drawn = [choice["learning.synapses"] for choice in choices]
    assert [drawn.count(n) for n in (28, 29, 30)] == pytest.approx([256] * 3, abs=6)


def test_a_grid_takes_sections_and_lists_of_patterns(cli):
    for name in ("x/a.mid", "x/b.mid", "y/c.mid"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    text = "grid:\n  playback:\n    speed: [1, 2]\n  sequence.file: [x/*.mid, y/*.mid]"
    found = plan_of(parse_yaml(text, "s.yaml"), Path(), {}).design
    assert (found.keys, found.size) == (("playback.speed", "sequence.file"), 6)


def test_a_fault_within_a_section_of_the_grid_names_its_line(quick):
    assert "line 4" in quick("grid:\n  playback:\n    reverse: [true]\n    speed: 2", code=2).err


def test_a_huge_grid_is_refused_before_its_axes_are_made(quick, monkeypatch):
    made, grid_axis = [], design._grid_axis
    monkeypatch.setattr(design, "_grid_axis", lambda *a: made.append(a) or grid_axis(*a))
    axes = (f"  s_cells.parameters.p{n}: {{from: 1, to: 2, points: 100000}}" for n in range(40))
    assert "the limits are" in quick("grid:\n" + "\n".join(axes), code=2).err
    assert len(made) == 2


def test_too_few_samples_are_named_before_the_runs(quick):
    text = SHORT + "ranges: {playback.speed: {from: 1, to: 2}}\nsamples: 2"
    assert "needs at least 4 samples" in " ".join(quick(text).err.split())


def test_a_cue_in_the_grid_needs_a_stored_network(quick):
    error = quick(SHORT + "grid: {play.cue: [a, nobody]}", code=2).err
    assert "line 4: play.cue chooses among" in " ".join(error.split())


@pytest.mark.parametrize(
    ("key", "setting", "speed", "said"),
    [
        ("playback.speed", "playback.speed=3", "1", "the setting is not"),
        ("play.playback.speed", "playback.speed=3", "1", "the setting is not"),
        ("playback.speed", "play.playback.speed=3", "1", "is played with the setting"),
        ("playback.speed", "playback.reverse=true", "1", None),
    ],
)
def test_a_setting_that_the_grid_varies_is_warned_of(quick, key, setting, speed, said):
    warning = " ".join(quick(SHORT + f"grid: {{{key}: [1]}}", "--set", setting).err.split())
    assert rows("d")[0][key] == speed
    assert said in warning if said else "varies" not in warning


def test_a_logarithmic_range_of_two_values_gets_such_an_axis(quick):
    quick(SHORT + "grid: {playback.speed: {from: 1, to: 4, points: 2, log: true}}")
    assert mae.compare("d", ["f1"]).plot().axes[0].get_xscale() == "log"


@pytest.mark.parametrize("more", ["}\nplay.playback.speed: 3", ", play.playback.speed: [3]}"])
def test_a_grid_that_playback_overrides_is_warned_of(quick, more):
    warning = quick(SHORT + "grid: {playback.speed: [1, 2]" + more).err
    assert "every run is played with the setting" in " ".join(warning.split())


def test_cues_of_a_stored_network_cross_with_a_plugin_and_invalid_points(quick):
    small = {"s_cells.columns": 2}
    first = mae.learn([("a", 0, 0.3)], cue="one", settings=small | {"clock.length_s": 1})
    mae.save(mae.learn([("a", 0, 0.3), ("b", 0.4, 0.3)], cue="two", into=first), "n.h5")
    mae.register("score", "heard")(lambda run, _: len(run.target))
    grid = "grid: {play.cue: [one, two, nobody], playback.speed: [1, 9999]}"
    quick(f"base: n.h5\nseeds: 2\n{grid}", "--skip-invalid")
    assert mae.compare("d", ["heard"])["heard"].tolist() == [1, 2]
    averaged = mae.compare("d", ["heard"], over=["play.cue"])
    assert (averaged["heard"].tolist(), averaged["n"].tolist()) == ([1.5], [2])
    assert "8 run(s) failed or were invalid" in " ".join(averaged.remarks())
