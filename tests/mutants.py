"""Mutation testing with Cosmic Ray, on a seeded sample: python tests/mutants.py

Each mutant is one small change to `model/` or `analysis/`, made in a copy of the project. It is
printed with the test that caught it or, if none did, with its change.
"""

import argparse
import ast
import os
import random
import re
import shlex
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from cosmic_ray.commands import init
from cosmic_ray.mutating import mutate_and_test
from cosmic_ray.work_db import WorkDB, use_db
from cosmic_ray.work_item import TestOutcome

ROOT = Path(__file__).parents[1]
FOLDERS = ("mae_cli/model", "mae_cli/analysis")
TIMEOUT_S = 600
# These are slow, and seldom reach the mutants. Leaving them out can only spare some.
LEFT_OUT = {
    "cluster", "faults", "fuzz", "manual", "midi", "notebooks", "report", "reproduce", "sound",
    "table_formats", "tables",
}  # fmt: skip
QUICK = ["released_spikes", "presets", "analysis", "claims", "keys"]
# A module's own tests run first. They have its name or its folder's, or else are listed here.
OWN_TESTS = {
    "clocks": "clock", "epochs": "rules", "gamma_layer": "gamma_and_plasticity",
    "inputs": "synchrony", "intervals": "statistics", "lazy": "workers", "learn": "rules",
    "lesson": "rules", "network": "rules", "notes": "note_reader", "play": "controls",
    "probes": "library", "record": "stretches", "recorded_speeds": "speeds",
    "ring_attractor": "clock", "tables": "scores", "time_code": "clock", "traces": "library",
    "whole_notes": "scores", "window": "statistics",
}  # fmt: skip


def in_annotation(mutation):
    """Changing the `|` of `int | None` only breaks the import, which any test would notice."""
    tree = ast.parse(mutation.module_path.read_text("utf-8"))
    for node in ast.walk(tree):
        for hint in (getattr(node, "annotation", None), getattr(node, "returns", None)):
            if hint and hint.lineno <= mutation.start_pos[0] <= hint.end_lineno:
                spans_lines = hint.lineno < hint.end_lineno
                if spans_lines or hint.col_offset <= mutation.start_pos[1] < hint.end_col_offset:
                    return True
    return False


def sample(count, seed):
    modules = sorted(path for folder in FOLDERS for path in Path(folder).rglob("*.py"))
    with use_db(":memory:", WorkDB.Mode.create) as database:
        init(modules, database, {})
        mutations = [item.mutations[0] for item in database.work_items]
    mutations.sort(key=lambda m: (m.module_path, m.operator_name, m.occurrence))
    random.Random(seed).shuffle(mutations)
    wanted = (mutation for mutation in mutations if not in_annotation(mutation))
    return [next(wanted) for _ in range(count)]


def own_tests(module, names):
    for name in (module.stem, module.parent.name):
        if OWN_TESTS.get(name, name) in names:
            return [OWN_TESTS.get(name, name)]
    return []


def command(mutations):
    """Importing every test takes seconds, so the likeliest ones run first, by themselves."""
    names = {path.stem.removeprefix("test_") for path in Path("tests").glob("test_*.py")} - LEFT_OUT
    first = [name for mutation in mutations for name in own_tests(mutation.module_path, names)]
    groups = [first, QUICK, sorted(names - {*first, *QUICK})]
    steps = (
        shlex.join([sys.executable, "-m", "pytest", "-xq", *(f"tests/test_{n}.py" for n in group)])
        for group in groups
        if group
    )
    return shlex.join(["sh", "-c", " && ".join(steps)])


def not_sources(folder, names):
    """Only at the top: a fixture has a folder called `runs` too."""
    if Path(folder) != ROOT:
        return []
    return [name for name in names if name.startswith(".") or name in ("runs", "site")]


def move_to_a_copy(scratch):
    copy = Path(scratch) / str(os.getpid())
    shutil.copytree(ROOT, copy, ignore=not_sources)
    os.chdir(copy)
    os.environ["PYTHONPATH"] = str(copy)


def run(mutations):
    return mutate_and_test(mutations, command(mutations), TIMEOUT_S)


def catcher(result):
    """The test that failed. A mutant that only runs out of time is not counted as caught."""
    failed = re.search(r"^(?:FAILED|ERROR) (tests/[\w.:]+)", result.output or "", re.MULTILINE)
    return failed[1] if failed and result.test_outcome == TestOutcome.KILLED else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=5000)
    arguments = parser.parse_args()
    os.chdir(ROOT)
    mutations, caught = sample(arguments.count, arguments.seed), 0
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(initializer=move_to_a_copy, initargs=(scratch,)) as pool,
    ):
        results = pool.map(run, [[], *([mutation] for mutation in mutations)])
        unchanged = next(results)
        if unchanged.test_outcome != TestOutcome.SURVIVED:
            pool.shutdown(cancel_futures=True)
            sys.exit(f"the tests fail with no mutant:\n{unchanged.output}")
        for number, result in enumerate(results, 1):
            if test := catcher(result):
                caught += 1
                print(f"mutant {number} was caught by {test}", flush=True)
            else:
                ending = result.output.strip().rpartition("\n")[2]
                print(f"mutant {number} was not caught ({ending}):\n{result.diff}", flush=True)
    print(f"caught {caught} of {len(mutations)}")


if __name__ == "__main__":
    main()
