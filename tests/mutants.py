"""Mutation testing with Cosmic Ray, on a seeded sample: python tests/mutants.py

Each mutant is one small change to `model/` or `analysis/`, made in a copy of the project. A
mutant that no test notices is printed, with its change.
"""

import argparse
import ast
import os
import random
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
# These are slow, and run only for a module that names them below. That can only spare mutants.
LEFT_OUT = {
    "cluster", "faults", "fuzz", "machines", "manual", "midi", "notebooks", "reproduce", "sound",
    "sweep", "table_formats", "tables",
}  # fmt: skip
QUICKEST = ("scores", "gamma_and_plasticity", "presets", "membrane")
QUICK = ("claims", "analysis", "clock", "keys")
# The tests that are most likely to notice a change in a module, which run first.
FIRST = {
    "coincidences": "recordings", "recorded": "recordings", "recorded_speeds": "recordings",
    "signal_decoding": "signals", "mechanism": "report", "damage": "damage", "traces": "library",
    "window": "library", "tables": "library", "probes": "library", "ring": "clock",
    "ring_attractor": "clock", "chain": "clock", "gaussian": "clock", "budget": "machines",
    "comparison": "sweep", "whole_notes": "analysis", "stretches": "replay", "base": "components",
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


def command(mutations):
    """Importing every test takes seconds, so the likeliest ones run first, by themselves."""
    names = {path.stem.removeprefix("test_") for path in Path("tests").glob("test_*.py")}
    stems = [mutation.module_path.stem for mutation in mutations]
    first = [FIRST[stem] for stem in stems if stem in FIRST]
    groups = [first, QUICKEST, QUICK, sorted(names - LEFT_OUT - {*first, *QUICKEST, *QUICK})]
    steps = (
        shlex.join([sys.executable, "-m", "pytest", "-xq", *(f"tests/test_{n}.py" for n in group)])
        for group in groups
        if group
    )
    return shlex.join(["sh", "-c", " && ".join(steps)])


def move_to_a_copy(scratch):
    copy = Path(scratch) / str(os.getpid())
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "runs", "site"))
    os.chdir(copy)
    os.environ["PYTHONPATH"] = str(copy)


def run(mutations):
    return mutate_and_test(mutations, command(mutations), TIMEOUT_S)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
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
            if result.test_outcome == TestOutcome.KILLED:
                caught += 1
                print(f"mutant {number} was caught", file=sys.stderr, flush=True)
            else:
                print(f"mutant {number} was not caught:\n{result.diff}", flush=True)
    print(f"caught {caught} of {len(mutations)}")


if __name__ == "__main__":
    main()
