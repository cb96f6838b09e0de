import gc
import importlib
import logging
import re
import signal
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache

import pytest
import typer.main
from hypothesis import HealthCheck, is_hypothesis_test, settings

import mae_cli as mae
from mae_cli._util.machine import tune_for_own_process
from mae_cli.cli import terminal
from mae_cli.cli.main import main
from mae_cli.config import components, plugins
from mae_cli.run import advice
from mae_cli.studies.sweep import executors, pool
from tests.helpers import snapshots
from tests.helpers.paths import ROOT

STAMP = r"[0-9]{8}-[0-9]{6}\S*"  # the name that a run is given
CIRCUMSTANCE = re.compile("info: (Using runs|First run|No writable)")
LIBRARYS_WORDS = re.compile(r"((?<=damaged)|(?<=be read)|(?<=sidecar)) \(.*", re.DOTALL)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")
# A job in the background ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
# typer would build every command again for each call, which is a quarter of a short one's time.
typer.main.get_command = cache(typer.main.get_command)


def pytest_configure():
    tune_for_own_process()


def pytest_collection_finish():
    gc.freeze()  # all that was imported stays, so sweeping it again and again is wasted


def pytest_addoption(parser):
    parser.addoption("--update-snapshots", action="store_true", help="keep the present output")


@pytest.fixture
def snapshot(request, tmp_path, monkeypatch):
    """Compare a test's lines with those in `tests/snapshots`. Call it once."""
    monkeypatch.setattr(terminal.out, "_width", 80)

    def compare(lines):
        passing = re.compile(f"{re.escape(str(tmp_path))}|{re.escape(str(ROOT))}|{STAMP}")
        lines = [passing.sub("*", line) for line in lines]
        snapshots.check(request.node, lines, request.config.getoption("--update-snapshots"))

    return compare


@pytest.fixture
def told(monkeypatch, caplog):
    """The errors, warnings and remarks that a user would get, as they come."""
    lines, log = [], logging.getLogger("mae")

    def refuse(error, *arguments):
        ValueError.__init__(error, *arguments)
        lines.append(f"error: {error}")

    def note(record):
        lines.append(f"{record.levelname.lower()}: {record.getMessage()}")
        return True

    caplog.set_level(logging.INFO, "mae")
    monkeypatch.setattr(mae.InputError, "__init__", refuse)
    monkeypatch.setattr(log, "filters", [note])
    return lines


@pytest.fixture
def messages(request, told, snapshot):
    """A message must name the file, the place and the cause, so the whole of it is checked."""
    yield
    if not is_hypothesis_test(request.function):
        lines = (LIBRARYS_WORDS.sub("", line) for line in told if not CIRCUMSTANCE.match(line))
        snapshot(dict.fromkeys(lines))


@dataclass
class Finished:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run `mae` in this process, in an empty folder, and require an exit status unless None."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(logging.getLogger("mae"), name, getattr(logging.getLogger("mae"), name))

    def run(*arguments, code=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        result = Finished(stop.value.code, *capsys.readouterr())
        assert code in (None, result.code), result
        return result

    return run


@pytest.fixture
def no_workers(monkeypatch):
    """Studies run in this process. It is for tests of other things, as a worker takes a second."""
    monkeypatch.setattr(executors, "on_processes", lambda _, take: executors.in_this_process(take))
    monkeypatch.setattr(pool, "workers_started_early", lambda *_: nullcontext())


@pytest.fixture
def no_compiler(monkeypatch):
    """Brian2 would compile even the code that connects its cells."""
    monkeypatch.setitem(importlib.import_module("brian2").prefs, "codegen.target", "numpy")


@pytest.fixture(autouse=True)
def no_second_opinion(request, monkeypatch):
    """Most tests change the circuit on purpose, and checking each would double their time."""
    if not request.node.get_closest_marker("advised"):
        monkeypatch.setattr(advice, "weight_remark", lambda *_: None)


@pytest.fixture(autouse=True)
def no_scores_left_behind():
    """A score that a test registers would be a column in every later test."""
    yield
    components.added_scores.clear()
    plugins._loaded.clear()


@pytest.fixture(params=["fast", "plain"])
def engine(request):
    """The setting that chooses each engine in turn."""
    return {"engine": request.param}


@pytest.fixture(scope="session")
def learned():
    return mae.learn(seed=7)


@pytest.fixture(scope="session")
def played(learned):
    return mae.play(learned)


@pytest.fixture(scope="session")
def tune():
    """Longer than one ring, with touching repeats, a chord, a long note and a very short one."""
    notes = [60, 60, 60, 62, 64, 64, 62, 60] * 2
    melody = [mae.Event(str(p), n / 4, 0.25, 0.2 + 0.25 * (n % 4)) for n, p in enumerate(notes)]
    rest = [("48", 4, 1.5), ("55", 4, 1.5), ("72", 4.5, 0.04), ("60", 5.5, 0.5)]
    return (*melody, *(mae.Event(*event, 0.6) for event in rest))


@pytest.fixture(scope="session")
def ensemble(tune):
    return mae.learn(tune, seed=7)
