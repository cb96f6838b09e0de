"""Which tests run which line, so that a mutant need only face those."""

import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

from coverage import CoverageData

BUDGETS_S = (4, 50)  # of the likeliest file's tests, and then of the others
QUICK_S = 0.15
# Coverage sees neither compiled code nor other processes, so these name their test files.
UNSEEN = {
    "mae_cli/model/engine": [
        "exact_spikes", "kernels", "membrane", "gamma_and_plasticity", "decoder", "repertoire",
        "neurons", "clock", "rules", "s_layer", "mechanism", "segments", "path", "machines",
        "faults", "agreement", "cache", "edits", "compiling", "parts",
    ],
    "mae_cli/studies/sweep": ["sweep", "cluster"],
    "mae_cli/cli/main.py": ["cli", "faults", "machines"],
    "mae_cli/studies/paper/claims.py": ["reproduce"],
    "mae_cli/cli": ["transcripts"],
    "mae_cli/_util/machine.py": ["allocator", "machines", "budget"],
    "mae_cli/_util/limits.py": ["limits", "faults", "config"],
    "mae_cli/config": ["config", "presets"],
}  # fmt: skip
DURATION = re.compile(r"^([0-9.]+)s (?:call|setup) +(tests/.+)$", re.MULTILINE)


class Reach:
    def __init__(self, folder):
        """Runs every test once, unless the folder has their record already."""
        data, log = folder / "coverage", folder / "durations.txt"
        if not log.exists():
            folder.mkdir(exist_ok=True)
            options = "-n auto --dist loadfile --cov mae_cli --cov-context test --cov-report= -q"
            result = subprocess.run(
                [
                    sys.executable,
                    "-m",
                    "pytest",
                    *options.split(),
                    "--durations=0",
                    "--durations-min=0",
                ],
                env=os.environ | {"COVERAGE_FILE": str(data)},
                capture_output=True,
                text=True,
            )
            if result.returncode:
                summary = result.stdout.rpartition("short test summary info")[2]
                sys.exit(f"the tests fail with no mutant:{summary}")
            log.write_text(result.stdout, "utf-8")
        self.seconds = Counter()
        for seconds, test in DURATION.findall(log.read_text("utf-8")):
            self.seconds[test] += float(seconds)
        self.data = CoverageData(data)
        self.data.read()

    def tests_for(self, module, line):
        """Groups of tests. Leaving some out to save time can only spare a mutant."""
        by_line = {
            number: {context.rpartition("|")[0] for context in contexts} & self.seconds.keys()
            for number, contexts in self.data.contexts_by_lineno(str(module.resolve())).items()
        }
        in_module = set().union(*by_line.values())
        named = [
            str(next(Path("tests").rglob(f"test_{name}.py")))
            for place, names in UNSEEN.items()
            for name in names
            if module.is_relative_to(place)
        ]
        # A constant's line runs on import, so any test of its module may depend on it.
        # So may any that finds the line's result in a cache, though those come last.
        direct = by_line.get(line, set())
        tests = in_module | {test for test in self.seconds if file_of(test) in named}
        lines_of_file = Counter(f for own in by_line.values() for f in set(map(file_of, own)))
        files = [*named, *(file for file, _ in lines_of_file.most_common() if file not in named)]
        tests = sorted(
            tests, key=lambda t: (t not in direct, files.index(file_of(t)), self.seconds[t])
        )
        if not tests:
            return [["tests/cli/test_cli.py"]]
        first = self._within([t for t in tests if file_of(t) == file_of(tests[0])], BUDGETS_S[0])
        # Quick tests mostly have known answers, so slow ones must not use up their time.
        others = [test for test in tests if test not in first]
        others.sort(key=lambda test: self.seconds[test] > QUICK_S)
        rest = self._within(others, BUDGETS_S[1])
        return [group for group in (first, rest) if group]

    def _within(self, tests, budget_s):
        chosen = []
        for test in tests:
            if self.seconds[test] <= budget_s:
                chosen.append(test)
                budget_s -= self.seconds[test]
        return chosen


def file_of(test):
    return test.partition("::")[0]
