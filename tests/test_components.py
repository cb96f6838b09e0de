"""Clocks, rhythms, rules and controls from outside the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pydantic import Field

import mae_cli as mae
from mae_cli.config import components
from tests.helpers.paths import EXAMPLE, ROOT, lay_out_example
from tests.helpers.processes import start

SMALL = {"preset": "paper-0.1", "sequence.pattern.notes": 3}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An environment with the example package, laid out as pip would lay it."""
    site = tmp_path_factory.mktemp("site")
    lay_out_example(site)
    path = os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")])
    return os.environ | {"PYTHONPATH": path}


def test_the_example_package_learns_plays_and_sweeps(cli, installed):
    def there(*arguments, code=0):
        process = start(*arguments, env=installed)
        out, err = process.communicate()
        assert process.returncode == code, err
        return out or err

    assert all(len(p.read_text().splitlines()) < 40 for p in EXAMPLE.glob("mae_example/*.py"))
    Path("c.yaml").write_text(
        "clock: {kind: triangles, parameters: {rise_s: 1.8}}\nlearning: {rule: cosine}\n"
        "preset: paper-0.3\n"
    )
    there("learn", "c.yaml", "--out", "n.h5")
    there("play", "n.h5", "--out", "p.h5")
    Path("s.yaml").write_text(
        "base: c.yaml\ngrid:\n  learning.parameters.period_ms: [30, 1000]\n"
        "  playback.control: [none, jitter]\n"
    )
    there("sweep", "s.yaml", "--out", "d", "--workers", 2)
    points = json.loads(cli("analyze", "compare", "d", "--score", "f1", "--json").out)["points"]
    plain, jittered, too_wide, _ = (point["scores"]["f1"]["mean"] for point in points)
    assert plain > 0.7 > 0.3 > max(jittered, too_wide)
    assert "nowhere:Rule" in there("learn", "--set", "learning.rule=broken", code=2)

    # This process lacks the package.
    run = mae.load("p.h5")
    assert run.config.clock.parameters == {"rise_s": 1.8, "fall_s": 2.0}
    assert json.loads(cli("analyze", "p.h5", "--json").out)["f1"] > 0.7
    for command in ("plot", "report", "export", "notes", "doublets"):
        cli("analyze", command, "p.h5")
    for words in ("play", "analyze synchrony", "analyze plot --voltage 0"):
        assert "install the package 'mae-example'" in cli(*words.split(), "p.h5", code=2).err


def test_the_example_neuron_replays_a_tune_in_a_sweep(cli, installed):
    assert len((EXAMPLE / "mae_example/izhikevich.py").read_text().splitlines()) < 30
    Path("s.yaml").write_text(
        "preset: ensemble\nsequence: {pattern: {notes: 5}}\ns_cells: {neuron: izhikevich}\n"
        "grid: {playback.control: [none, jitter]}\n"
    )
    assert start("sweep", "s.yaml", "--out", "d", "--workers", 1, env=installed).wait() == 0
    # This process lacks the package, and reads intensity through the stored curve.
    plain, jittered = sorted(
        map(mae.load, Path("d").glob("runs/*/*.h5")), key=lambda r: bool(r.control)
    )
    assert mae.score(plain).f1 == 1 > 0.35 > mae.score(jittered).f1
    assert mae.score(plain).intensity_spearman > 0.8


def test_a_plain_class_registers_with_validated_parameters(tmp_path):
    @mae.register("rhythm", "tonic")
    class Tonic:
        leaks: float = Field(0.1, ge=0)

        def conductance(self, times_ms, stream):
            return self.leaks

    def heard(**parameters):
        settings = SMALL | {"mechanism": "tonic", "mechanism_parameters": parameters}
        return mae.learn(settings=settings)

    assert heard(leaks=0).learning.gamma.ids.size > heard().learning.gamma.ids.size > 0
    assert heard(leaks=1).learning.gamma.ids.size == 0
    assert mae.play(heard(), settings={"mechanism": "theta"}).config.mechanism_parameters == {}
    with pytest.raises(mae.InputError, match=r"mechanism_parameters\.leaks is -1"):
        heard(leaks=-1)
    (tmp_path / "c.yaml").write_text("mechanism: tonic\nmechanism_parameters:\n  leeks: 1")
    with pytest.raises(mae.InputError, match=r"c\.yaml, line 3: unknown key.*takes: leaks"):
        mae.learn(tmp_path / "c.yaml")
    grid = {
        "mechanism": "tonic",
        "grid": {"mechanism_parameters.leaks": [0, 1]},
        "preset": "paper-0.1",
    }
    assert mae.sweep(grid, tmp_path / "d")["status"].tolist() == ["ok", "ok"]


def test_a_positive_lag_means_that_the_s_cell_fired_first():
    @mae.register("rule", "sided")
    class Sided(mae.Rule):
        lag_ms: float

        def window(self, lag_ms):
            return 1.0 * (abs(lag_ms - self.lag_ms) < 1)

    for lag_ms in (-4, 4):
        learning = {"rule": "sided", "parameters": {"lag_ms": lag_ms}, "synapses": 3}
        run = mae.learn(settings=SMALL | {"learning": learning, "sequence.pattern.notes": 1})
        lags = np.subtract.outer(run.learning.gamma.times_ms, run.learning.s.times_ms)
        assert np.sum(abs(lags - lag_ms) < 1) > 2 * np.sum(abs(lags + lag_ms) < 1)


def test_a_control_may_move_synapses_in_any_order():
    @mae.register("control", "mirrored")
    class Mirrored(mae.Control):
        def synapses(self, nodes, cells, size, stream):
            return nodes.max() - nodes, cells

    replay = mae.play(mae.learn(settings=SMALL), control="mirrored")
    assert [note.label for note in mae.decode(replay)] == ["64", "62", "60"]


@pytest.mark.parametrize(
    ("family", "key", "methods", "message"),
    [
        ("clock", "clock.kind", {}, "no `rates` method"),
        ("clock", "clock.kind", {"rates": lambda _, t, d, s: t}, "times by units"),
        (
            "clock",
            "clock.kind",
            {"rates": lambda _, t, d, s: t[:, None] * d.centres_s * np.nan},
            "NaN",
        ),
        ("rule", "learning.rule", {}, "no `window` method"),
        ("rule", "learning.rule", {"window": lambda _, lag: lag[1:]}, "one finite number"),
        ("rhythm", "mechanism", {"current": lambda _, t, s: t[1:]}, "one finite number"),
        ("control", "playback.control", {"spikes": lambda _, c, t, s: (c, t / 2)}, "whole numbers"),
        ("control", "playback.control", {"spikes": lambda _, c, t, s: (-c, t)}, "not given"),
        (
            "control",
            "playback.control",
            {"synapses": lambda _, n, c, size, s: (n, 0 * c + size)},
            "not exist",
        ),
        (
            "control",
            "playback.control",
            {"synapses": lambda _, n, c, size, s: (n - 1, c)},
            "not exist",
        ),
    ],
)
def test_a_faulty_component_is_named(family, key, methods, message):
    mae.register(family, "faulty")(type("Faulty", (), methods))
    with pytest.raises(mae.InputError, match=f"Faulty.*{message}"):
        mae.play(mae.learn(settings=SMALL | {key: "faulty"}))


@pytest.mark.parametrize(
    ("family", "name", "message"),
    [("clock", "ring", "built in"), ("dendrite", "x", "no family"), ("rule", "a.b", "cannot be")],
)
def test_what_cannot_be_registered(family, name, message):
    with pytest.raises(mae.InputError, match=message):
        mae.register(family, name)(type("Mine", (), {}))


def test_a_config_cannot_name_a_module():
    with pytest.raises(mae.InputError, match="there is no clock 'this:s'"):
        mae.learn(settings={"clock.kind": "this:s"})
    assert "this" not in sys.modules


def test_no_code_outside_a_component_tests_its_name():
    built_in = [name for family in components.FAMILIES for name in components.names(family)]
    test = re.compile(rf"""(==|!=| in) \(?"({"|".join(built_in)})\"""")
    sources = (ROOT / "mae_cli").rglob("*.py")
    assert [path.name for path in sources if test.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("module", ["midi", "signals.table", "sources"])
def test_the_import_rule_keeps_sequences_from_playback(tmp_path, module):
    shutil.copytree(ROOT / "mae_cli", tmp_path / "mae_cli", ignore=shutil.ignore_patterns("*.nb*"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / "mae_cli/model/controls.py").open("a") as file:
        file.write(f"import mae_cli.inputs.{module}\n")
    linter = [sys.executable, "-c", "from importlinter.cli import *; lint_imports(no_cache=True)"]
    result = subprocess.run(linter, cwd=tmp_path, capture_output=True)
    assert b"cannot reach the target BROKEN" in result.stdout


def test_of_two_entry_points_with_one_name_the_one_that_runs_is_credited(cli, monkeypatch):
    for package in ("twin_a", "twin_b"):
        Path(f"{package}.py").write_text("class Twin:\n    pass\n")
        info = Path(f"{package}-1.dist-info")
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[mae.control]\ntwin = {package}:Twin\n")
    monkeypatch.syspath_prepend(Path.cwd())
    mae.save(mae.learn(settings=SMALL), "n.h5")
    warning = cli("play", "n.h5", "--control", "twin", "--out", "p.h5").err
    used = components.find("control", "twin").__module__
    assert mae.load("p.h5").packages == {"control:twin": used}
    assert f"twin_a and twin_b; that of {used} is used" in warning
    shutil.rmtree(f"{used}-1.dist-info")  # uninstalled, as the warning advises
    there = os.environ | {"PYTHONPATH": str(Path.cwd())}
    process = start("play", "n.h5", "--control", "twin", "--out", "p.h5", env=there)
    assert "is used" not in process.communicate()[1]
    assert mae.load("p.h5").packages == {"control:twin": "twin_b"}
