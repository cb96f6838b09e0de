"""Check that `constraints.txt` finds wheels on machines that we cannot run.

python tests/platforms.py           resolve for each platform, and install nothing
python tests/platforms.py --mark    copy a `pip freeze` from the input, adding the Macs' older pins
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PLATFORMS = (
    "x86_64-apple-darwin", "aarch64-apple-darwin", "x86_64-pc-windows-msvc",
    "aarch64-manylinux_2_28",
)  # fmt: skip
PYTHONS = ("3.11", "3.12", "3.13")
OLDEST_MACOS = "13.0"
# Each is a marker, and its opposite. The older releases have no wheels for Python 3.14.
MAC = (
    'sys_platform == "darwin" and python_version < "3.14"',
    'sys_platform != "darwin" or python_version >= "3.14"',
)
INTEL_MAC = (
    'sys_platform == "darwin" and platform_machine == "x86_64"',
    'sys_platform != "darwin" or platform_machine != "x86_64"',
)
LAST_WITH_WHEELS = {
    "av": ("15.1.0", MAC),
    "onnxruntime": ("1.23.2", MAC),
    "llvmlite": ("0.45.1", INTEL_MAC),
    "numba": ("0.62.1", INTEL_MAC),
}


def marked(pins):
    for pin in pins:
        name = pin.partition("==")[0]
        if name in LAST_WITH_WHEELS:
            version, (there, elsewhere) = LAST_WITH_WHEELS[name]
            yield f"{name}=={version}; {there}"
            yield f"{pin}; {elsewhere}"
        else:
            yield pin


def trouble(python, platform):
    """Why the packages of `make test`, which include those of `make mimic`, do not resolve."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--only-binary", ":all:"]
    command += ["--python-version", python, "--python-platform", platform]
    command += ["-c", "constraints.txt", "--extra", "dev", "pyproject.toml"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    return done.stderr if done.returncode else None


def main():
    if sys.argv[1:] == ["--mark"]:
        print(*marked(sys.stdin.read().split()), sep="\n")
        return
    failures = 0
    for python in PYTHONS:
        for platform in PLATFORMS:
            cause = trouble(python, platform)
            print(f"Python {python}, {platform}: {cause or 'ok'}", flush=True)
            failures += cause is not None
    sys.exit(failures)


if __name__ == "__main__":
    main()
