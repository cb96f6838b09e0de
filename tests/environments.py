"""Run the main jobs on each Python, with the lowest declared versions and with the newest.

python tests/environments.py [--quick] [PYTHON...]

Pythons are sought on the PATH and in pyenv. "Lowest" is the lowest that has a wheel for that one.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).parents[1]
UV = find_uv_bin()  # here, since it is not safe in threads
OLDEST = (3, 11)
EXTRAS = [
    f"--extra={name}"
    for name in ("plot", "audio", "excel", "lab", "nwb", "cluster", "study", "explore", "brian2")
]
RESOLUTIONS = {"lowest": "lowest-direct", "newest": "highest"}
QUICK_JOBS = ("notes", "sound", "sweep")
SHOWN = ("numpy", "numba", "pydantic", "typer", "av", "pynwb", "dask")


def candidates():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    paths = (path for folder in folders for path in folder.glob("python3*"))
    return [path for path in paths if re.fullmatch(r"python3(\.[0-9]+)?", path.name)]


def by_version(paths):
    """One of each release, from the oldest."""
    found = {}
    for path in paths:
        printed = subprocess.run([path, "--version"], capture_output=True, text=True).stdout
        version = tuple(map(int, re.findall(r"[0-9]+", printed)[:3]))
        if version >= OLDEST:
            found.setdefault(version, path)
    return dict(sorted(found.items()))


def trouble(python, resolution, jobs, source):
    """What went wrong, or None; and the main packages' versions."""
    with tempfile.TemporaryDirectory() as scratch:
        inside = Path(scratch) / "bin/python"
        install = [UV, "pip", "install", "--python", inside, "--resolution", resolution]
        steps = (
            [UV, "venv", "--no-python-downloads", "--python", python, scratch],
            [*install, "--only-binary", ":all:", "-r", "pyproject.toml", *EXTRAS],
            [UV, "pip", "install", "--python", inside, "--no-deps", "--reinstall", source],
            [inside, "tests/main_jobs.py", *jobs],
        )
        # The jobs must use the installed package, and must leave this one's caches alone.
        kept = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        log = ""
        for step in steps:
            result = subprocess.run(step, cwd=ROOT, env=kept, capture_output=True, text=True)
            log += result.stderr
            if result.returncode:
                return result.stderr, versions(log)
        return None, versions(log)


def versions(log):
    return ", ".join(re.findall(rf"\+ ((?:{'|'.join(SHOWN)})==\S+)", log))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*", type=Path)
    parser.add_argument("--quick", action="store_true", help="the two ends only, and fewer jobs")
    arguments = parser.parse_args()
    pythons = by_version(arguments.pythons or candidates())
    if not pythons:
        sys.exit(f"no Python from {OLDEST[0]}.{OLDEST[1]} was found")
    cases, jobs = [(version, end) for version in pythons for end in RESOLUTIONS], ()
    if arguments.quick:
        cases, jobs = [cases[0], cases[-1]], QUICK_JOBS
    failures = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        # One end is installed from a wheel of this folder, and the other from its last commit.
        sources = {"lowest": ".", "newest": "." if arguments.quick else f"git+{ROOT.as_uri()}"}
        results = pool.map(
            lambda own: trouble(pythons[own[0]], RESOLUTIONS[own[1]], jobs, sources[own[1]]), cases
        )
        for (version, end), (cause, packages) in zip(cases, results, strict=True):
            name = f"Python {'.'.join(map(str, version))}, {end} ({packages})"
            print(f"{name}: {'FAILED' if cause else 'ok'}\n{cause or ''}".strip(), flush=True)
            failures += cause is not None
    sys.exit(failures)


if __name__ == "__main__":
    main()
