"""Every piece of advice in a message is followed once, and works."""

import ast
import json
import os
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits
from mae_cli.config import components
from mae_cli.model import budget
from tests.advice import files
from tests.helpers.paths import ROOT
from tests.helpers.systems import split

ADVISING = re.compile(
    r"(^|[;.,:] |\b(or|and|so) )(give|use|set|try|take|raise|lower|choose|leave|run|save|write|add"
    r"|play|name|check|delete|install|learn|open|export|call|ask|indent|free|upgrade|start some|say"
    r"|decode|import|uninstall|quote|sort|did you)\b |`mae [a-z]+.*` (writes|shows)",
    re.IGNORECASE,
)
NO_MESSAGES = (
    "studies/paper/",
    "config/reference.py",
    "storage/nwb.py",
    "_util/user_code.py",
    "model/source.py",
)
NO_ADVICE = ("Run | None", "set for this run", "lower right", "Run | FileName", "run {}")
DECLARING = (
    "ours",
    "paper",
    "Option",
    "Argument",
    "Typer",
    "_option",
    "_reading",
    "_recorded",
    "_playing",
)


@dataclass
class Advice:
    words: str
    pattern: str
    lowered: dict = field(default_factory=dict)
    commands: str = ""
    cures: list = field(default_factory=list)


def written_advice():
    entries = []
    for line in (Path(__file__).parent / "commands.txt").read_text("utf-8").splitlines():
        if line.startswith("  > "):
            entries[-1].cures.append(line.removeprefix("  > "))
        elif line.startswith("  with "):
            name, _, value = line.removeprefix("  with ").partition("=")
            entries[-1].lowered[name] = int(value)
        elif line.startswith("  "):
            entries[-1].commands = line.strip().replace("DEVICE", os.devnull)
        elif line and not line.startswith("#"):
            words, _, pattern = line.partition(" ~ ")
            entries.append(Advice(words.strip(), pattern))
    return entries


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        files.write_all()
    return folder


@pytest.fixture
def run(cli, samples, no_workers, tmp_path):
    """Run commands among the sample files. Gives what the last one printed, on one line."""
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)

    def run_each(commands, code=0):
        *earlier, last = map(split, commands.split("; "))
        for words in earlier:
            cli(*words)
        finished = cli(*last, code=code)
        return " ".join((finished.err + finished.out).split())

    return run_each


@pytest.mark.parametrize("advice", written_advice(), ids=lambda advice: advice.words)
def test_advice_on_the_command_line(advice, run, monkeypatch):
    for name, value in advice.lowered.items():
        monkeypatch.setattr(limits, name, value)
    message = run(advice.commands, code=None)
    assert advice.words in message
    found = re.search(advice.pattern, message)[1] if advice.pattern else ""
    assert advice.cures
    for cure in advice.cures:
        last = advice.commands.split("; ")[-1]
        assert advice.words not in run(cure.replace("$", last).replace("{}", found))


def test_theta_has_the_frequency_that_the_advice_says(run):
    assert "gamma" not in run("config --set theta.frequency_hz=10", code=2)
    replay = mae.play(mae.learn(settings={"theta.interval_ms": 1000 / 10}))
    assert 1000 / np.diff(replay.playback.trials[0].theta_ms).mean() == pytest.approx(10, rel=0.05)


def test_a_cue_that_was_never_learned_plays_nothing_under_its_control(run):
    assert "scored against 'a'" in run("play cued.h5 --cue never --control unlearned")
    assert run("analyze").count("No note came back") == 1


def test_a_seed_for_a_sweep_on_a_stored_network_gives_other_playbacks(run):
    seeds = []
    for option in ("", "--seed 5", "--set playback.seed=5", "--seed 6"):
        run(f"sweep sweep.yaml --workers 1 -o d {option}")
        seeds.append(Path("d/results.csv").read_text().splitlines()[1].split(",")[1])
    assert seeds[1] == seeds[2] and len(set(seeds)) == 3


@pytest.mark.advised
@pytest.mark.parametrize(
    ("settings", "fault"),
    [("synapses.weight=0.03", "too weak"), ("synapses.weight=0.15", "rate alone")],
)
@pytest.mark.parametrize("auto", [True, False], ids=["auto", "a number"])
def test_it_works_with_the_weight_that_is_offered(run, settings, fault, auto, monkeypatch):
    if not auto:
        monkeypatch.setattr("mae_cli.run.weight_check._auto", lambda _: None)
    message = run(f"learn --set {settings}")
    assert fault in message
    cure = re.search(r"It works with (synapses.weight=[\w.]+)", message)[1]
    assert ("auto" in cure) == auto
    assert "warning" not in run(f"play --trials 4 --set {cure}")
    assert json.loads(run("analyze --json").partition(".h5 ")[2])["f1"] >= 0.75


@pytest.mark.parametrize(
    "cure",
    [
        "--set s_cells.per_second=600",
        "--set playback.trials=1",
        "--set record.s_cells=none",
        "--duration 0.5",
    ],
)
def test_a_run_that_needs_too_much_memory_fits_with_any_of_the_cures(run, cure, monkeypatch):
    monkeypatch.setattr(budget, "memory_limit", lambda: 5e8)
    large = "--set s_cells.per_second=4000 --set s_cells.columns=1 --set record.s_cells=all"
    command = f"mimic long.csv {large} --set playback.trials=30 -o x.html"
    assert "Use fewer S cells or trials, a shorter --duration, or" in run(command, code=2)
    run(f"{command} {cure}")


def refusal(call, *arguments, **options):
    with pytest.raises(mae.InputError) as refused:
        call(*arguments, **options)
    return str(refused.value)


def test_advice_in_the_library(run, no_compiler, monkeypatch):
    network, replay = mae.load("n.h5"), mae.load("p.h5")
    assert "run should be a Run, not " in refusal(mae.play, "n.h5")
    assert "open it with mae.load" in refusal(mae.play, "n.h5")
    assert "has not been played; play it first" in refusal(mae.score, network)
    assert mae.score(mae.play(network)).target_notes == 3
    assert "decode it as notes instead" in refusal(mae.decode_signals, replay)
    assert len(mae.decode(replay)) == 3
    assert "; choose from clock" in refusal(mae.register, "watch", "x")
    assert "use letters, digits, _ and -" in refusal(mae.register, "control", "a b")
    plain = type("Plain", (), {})
    assert "is built in; choose another name" in refusal(mae.register("control", "jitter"), plain)
    mae.register("control", "a_b-1")(plain)
    assert "play without it" in refusal(mae.to_brian2, mae.play(network, control="jitter"))
    assert len(mae.to_brian2(replay)["gamma_cells"]) == 3
    monkeypatch.setattr(budget, "memory_limit", lambda: 1e7)
    assert "Ask for fewer cells or a shorter duration" in refusal(mae.clock_rates, replay)
    mae.clock_rates(replay, units=[1])
    mae.clock_rates(replay, duration=0.5)


def test_a_run_is_simulated_again_once_what_it_lacks_is_there(run, monkeypatch):
    mae.register("rhythm", "gone")(type("Gone", (), {}))
    mae.save(mae.learn("t.csv", settings={"mechanism": "gone", "s_cells.columns": 1}), "gone.h5")
    monkeypatch.delitem(components._registered, ("rhythm", "gone"))
    assert "import the code that registers it, or give --plugin" in run("play gone.h5", code=2)
    Path("gone.py").write_text(
        "import mae_cli as mae\nmae.register('rhythm', 'gone')(type('Gone', (), {}))"
    )
    run("play gone.h5 --plugin gone.py")
    run("learn t.csv --clock s.csv -o r.h5")
    with h5py.File("r.h5", "r+") as file:
        del file["clock"]
    assert "recorded rates are missing; learn it again" in run("play r.h5", code=2)
    run("learn t.csv --clock s.csv -o r.h5; play r.h5")


def test_a_smaller_network_fits_where_a_larger_one_was_refused(monkeypatch):
    sizes = ({"s_cells.count": 300, "sequence.pattern.notes": 1}, {"s_cells.count": 90_000})
    small, large = (mae.play(mae.learn(designed=True, settings=own)) for own in sizes)
    monkeypatch.setattr(budget, "memory_limit", lambda: 5.5e6)
    assert "Use fewer S cells" in refusal(mae.cells, large)
    assert "Take a shorter sequence" in refusal(mae.to_brian2, large)
    assert mae.cells(small)["cell"].size == 300
    mae.to_brian2(small)


def test_a_neuron_that_blows_up_is_mended_by_a_smaller_step():
    @mae.register("neuron", "stiff")
    class Stiff(mae.Neuron):
        def start(self):
            return 0.0, 0.0

        def step(self, state, drive_mv, inhibition, dt_ms):
            v, w = state
            w += dt_ms / 0.2 * (drive_mv - w)
            v += dt_ms / self.membrane.tau_ms * (w - v - inhibition * v)
            return ((0.0, w), True) if v >= 20 else ((v, w), False)

    stiff = {"s_cells.neuron": "stiff", "sequence.pattern.notes": 2}
    assert "Check its equations, or lower dt_ms" in refusal(
        mae.learn, settings=stiff | {"dt_ms": 0.5}
    )
    replay = mae.play(mae.learn(settings=stiff | {"dt_ms": 0.1}))
    assert "has no equations for Brian2; give them in" in refusal(mae.to_brian2, replay)
    model = "dv/dt = (w - v) / tau : volt\ndw/dt = (drive - w) / (0.2 * ms) : volt"
    equations = {"model": model, "threshold": "v >= threshold", "reset": "v = 0 * mV"}
    mae.to_brian2(replay, equations={"s_cells": equations})


def test_a_damaged_ledger_is_deleted_to_start_afresh(run):
    sweep = "sweep sweep-seeds.yaml -o d"
    run(sweep)
    Path("d/ledger.sqlite").write_text("junk" * 100)
    assert "delete it to start afresh" in run(sweep, code=2)
    Path("d/ledger.sqlite").unlink()
    Path("d/.running+node7+123+4.0").touch()
    assert "If it has died, try again in" in run(sweep, code=2)
    Path("d/.running+node7+123+4.0").unlink()
    assert "2 new" in run(sweep)


# Advice that another test follows, by that test's name.
FOLLOWED_ELSEWHERE = {
    "NUMBA_DISABLE_JIT is set": "test_with_numba_switched_off_the_plain_engine_is_offered",
    "close it there": "test_a_table_that_is_open_in_excel",
    "Behind a proxy, start": "test_a_proxy_is_answered_only_at_the_address_that_was_named",
    "call network.run(": "test_spikes_come_back_only_to_the_whole_replay_that_they_are_of",
    "give the run that to_brian2 had": "test_spikes_come_back_only_to_the_whole_replay_that_they",
    "; give trial=": "test_spikes_come_back_only_to_the_whole_replay_that_they_are_of",
    "Give `state`": "test_start_values_go_by_name_and_not_by_the_order_of_the_equations",
    "Load it again and add yours": "test_a_script_is_told_when_saving_would_undo_anothers_tune",
    "add its version to the name": "test_a_sweep_begun_by_0_1_is_compared_and_resumed",
    "play it again": "test_a_reversed_band_that_format_3_holds_is_timed_anew",
    "set NUMBA_CACHE_DIR": "test_no_writable_install_or_home",
    "--set engine=plain": "test_an_edit_in_a_copy_of_the_package_with_a_warm_cache",
    "Add a bound such as": "test_a_search_warns_of_a_point_that_needs_no_synchrony",
    "To hold one fixed, set it in the base": "test_derived_values_are_named_and_can_be_held",
    "give fewer with --score, or average": "test_too_many_panels_are_refused",
    "Play it again, or get its own code": "test_an_edit_of_a_module_is_named_by_all_that_would",
    "a link leads out of": "test_extracting_writes_only_inside_its_folder_and_replaces_nothing",
    "choose another port": "test_a_taken_port_and_a_missing_file_are_refused",
    "give it an entry point": "test_the_example_package_learns_plays_and_sweeps",
    "install the package": "test_the_example_package_learns_plays_and_sweeps",
    "To use another, uninstall": "test_of_two_entry_points_with_one_name_the_one_that_runs",
    "run the sweep again": "test_a_sweep_ends_when_no_worker_is_left",
    "Install the same mae and Dask": "test_dask_agrees_with_one_process",
    "Give a shorter --window": "test_a_shorter_window_fits_within_what_was_observed",
    "leave out clock.recorded.trials_table": "test_a_shorter_window_fits_within_what_was_observed",
}
# No test can follow these: they need a newer mae, a network, or a program that cannot be scripted.
OUTSIDE_MAE = (
    "Upgrade mae", "run: pip install", "open the workbook and save it again",
    "export one unbroken part",
)  # fmt: skip


def test_a_shorter_window_fits_within_what_was_observed(samples):
    import neo

    times_s = np.random.default_rng(0).uniform(0, 100, (4, 3000))
    trains = [neo.SpikeTrain(np.sort(own), 100, "s") for own in times_s]
    clock, short = (trains, {"start": 5.0 * np.arange(12)}), [("a", 0, 0.3)]

    def learn(**recorded):
        return mae.learn(short, clock=clock, settings={"clock.recorded": recorded})

    assert "Give a shorter --window" in refusal(learn, window="0..200")
    assert "so leave out" in refusal(learn, window="0..2", trials_table=str(samples / "trials.csv"))
    learn(window="0..2")


def messages_in(path):
    """Each string of a source file that is no docstring or help, with {} for what is filled in."""
    nodes, skipped = list(ast.walk(ast.parse(path.read_text("utf-8")))), set()
    for node in nodes:
        declares = isinstance(node, ast.Call) and ast.unparse(node.func).endswith(DECLARING)
        if declares or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            skipped |= set(ast.walk(node))
        elif isinstance(node, ast.JoinedStr):
            skipped |= set(node.values)
    for node in set(nodes) - skipped:
        if isinstance(node, ast.JoinedStr):
            yield "".join(v.value if isinstance(v, ast.Constant) else "{}" for v in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_no_advice_goes_untried():
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in FOLLOWED_ELSEWHERE.values() if f"def {name}" not in tests] == []
    asserted_here = re.findall(r'assert "(.{12,}?)" in ', Path(__file__).read_text("utf-8"))
    tried = [advice.words for advice in written_advice()]
    tried += [*asserted_here, *FOLLOWED_ELSEWHERE, *OUTSIDE_MAE, *NO_ADVICE]
    untried = [
        f"{path.name}: {message}"
        for path in sorted((ROOT / "mae_cli").rglob("*.py"))
        if not any(part in path.as_posix() for part in NO_MESSAGES)
        for message in messages_in(path)
        if ADVISING.search(message) and not any(words in message for words in tried)
    ]
    assert not untried, "\n".join(untried)
