"""Mutation testing with Cosmic Ray, on a seeded sample: python tests/mutants.py

Each mutant is one small change to the package, made in a copy of the project. It is printed with
the test that caught it or, if none did, with its change.

A mutant first faces the tests that run its line. The survivors then face the whole suite together,
and each faces alone whatever failed there.
"""

import argparse
import ast
import os
import random
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import repeat
from pathlib import Path

from cosmic_ray.commands import init
from cosmic_ray.mutating import mutate_and_test, mutate_code, use_mutation
from cosmic_ray.plugins import get_operator
from cosmic_ray.work_db import WorkDB, use_db
from cosmic_ray.work_item import TestOutcome
from reach import Reach

ROOT = Path(__file__).parents[1]
MODEL_FOLDERS = {"model", "analysis"}
PARTS = {
    "all": lambda path: True,
    "model": lambda path: path.parts[1] in MODEL_FOLDERS,
    "rest": lambda path: path.parts[1] not in MODEL_FOLDERS,
}
TIMEOUT_S, WHOLE_SUITE_S = 240, 1800
CONFTEST, CRASH = "tests/conftest.py", "a crash of the tests"
NO_TESTS = 5  # an exit status of pytest
FAILURE = re.compile(r"^(?:FAILED|ERROR) (tests/.+?)(?: - .*)?$", re.MULTILINE)
# `mae` notices any edit of its model by a digest, which would catch a mutant that changes nothing.
AS_RELEASED = [
    sys.executable,
    "-c",
    "from mae_cli.model import source; source.RELEASED.write_text(source.listing())",
]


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


def is_python(mutation):
    """Cosmic Ray takes the star of `*args` for an operator too."""
    code = mutation.module_path.read_text("utf-8")
    operator = get_operator(mutation.operator_name)()
    try:
        ast.parse(mutate_code(code, operator, mutation.occurrence))
    except SyntaxError:
        return False
    return True


def sample(part, count, seed):
    modules = sorted(filter(PARTS[part], Path("mae_cli").rglob("*.py")))
    with use_db(":memory:", WorkDB.Mode.create) as database:
        init(modules, database, {})
        mutations = [item.mutations[0] for item in database.work_items]
    mutations.sort(key=lambda m: (m.module_path, m.operator_name, m.occurrence))
    random.Random(seed).shuffle(mutations)
    wanted = (own for own in mutations if not in_annotation(own) and is_python(own))
    return [next(wanted) for _ in range(count)]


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


def run(mutation, groups):
    """Importing every test takes seconds, so the likeliest ones run first, by themselves."""
    steps = [f"({shlex.join(AS_RELEASED)} || true)"]  # a broken import is for the tests to find
    for number, tests in enumerate(groups):
        Path(f"tests-{number}.txt").write_text("\n".join(tests), "utf-8")
        steps.append(shlex.join([sys.executable, "-m", "pytest", "-xq", f"@tests-{number}.txt"]))
    command = shlex.join(["sh", "-c", f"exec 2>&1; {' && '.join(steps)}"])
    result = mutate_and_test([mutation], command, TIMEOUT_S)
    test = catcher(result)
    if test and test != CRASH and not passes_unchanged(test):
        return None, f"{test} fails with no mutant too\n{result.diff}"
    ending = (result.output or "").strip().rpartition("\n")[2]
    return test, f"{ending}\n{result.diff}"


def catcher(result):
    """The test that failed. A mutant that only runs out of time is not counted as caught."""
    output = result.output or ""
    if "ImportError while loading conftest" in output:
        return CONFTEST
    if "Fatal Python error" in output:  # a kernel wrote outside its arrays
        return CRASH
    failed = FAILURE.search(output)
    return failed[1] if failed and result.test_outcome == TestOutcome.KILLED else None


def passes_unchanged(test):
    """A whole file is named only if it could not be imported."""
    subprocess.run(AS_RELEASED, check=True)
    command = [sys.executable, "-m", "pytest", "-xq", test]
    if "::" not in test:
        command.append("--collect-only")
    return subprocess.run(command, capture_output=True).returncode in (0, NO_TESTS)


def failing_under(mutations):
    """The tests of the whole suite that fail with all of these mutants at once."""
    with ExitStack() as stack:
        # From the end of a file, so that no mutant moves another's place.
        for own in sorted(mutations, key=lambda mutation: mutation.start_pos, reverse=True):
            operator = get_operator(own.operator_name)()
            stack.enter_context(use_mutation(own.module_path, operator, own.occurrence))
        subprocess.run(AS_RELEASED, check=True)
        command = [sys.executable, "-m", "pytest", "-q", "-n", "auto", "--dist", "loadfile"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=WHOLE_SUITE_S)
    return FAILURE.findall(done.stdout)


def ended(account):
    return not account.startswith("timeout")


def count_caught(outcomes):
    return sum(test is not None for test, _ in outcomes.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, default="all", help="model: with analysis/")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=5002)
    parser.add_argument("--reach", type=Path, help="a folder that keeps which test runs which line")
    arguments = parser.parse_args()
    os.chdir(ROOT)
    mutations = sample(arguments.part, arguments.count, arguments.seed)
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(initializer=move_to_a_copy, initargs=(scratch,)) as pool,
    ):
        reach = Reach(arguments.reach or Path(scratch))
        groups = [reach.tests_for(own.module_path, own.start_pos[0]) for own in mutations]
        outcomes = dict(enumerate(pool.map(run, mutations, groups)))
        print(f"the nearest tests caught {count_caught(outcomes)}", flush=True)
        left = [n for n, (test, account) in outcomes.items() if not test and ended(account)]
        survivors = [mutations[n] for n in left]
        if failing := pool.submit(failing_under, survivors).result():
            outcomes.update(zip(left, pool.map(run, survivors, repeat([failing])), strict=True))
    for number, (test, account) in outcomes.items():
        outcome = f"was caught by {test}" if test else f"was not caught: {account}"
        print(f"mutant {number + 1} {outcome}")
    print(f"caught {count_caught(outcomes)} of {len(mutations)}")


if __name__ == "__main__":
    main()
