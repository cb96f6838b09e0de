"""Run the main jobs on Windows under Wine, and on ARM under qemu, and compare their spikes.

python tests/emulated.py FOLDER [--only NAME] [--tests [PYTEST_OPTION...]]

It is for Debian on x86, and needs micromamba. FOLDER keeps all that it sets up, since compiling
the kernels is slow under emulation.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

from helpers.paths import ROOT, readme_commands
from uv import find_uv_bin

PROGRAMS = {"wine": "wine wine64", "qemu-aarch64": "qemu-user", "zsh": "zsh", "ld": "binutils"}
JOBS = ("spikes", "notes", "sweep", "study")
# Wine 8 lacks this library, which pydantic needs.
PRIMITIVES = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
ON_ARM = """#!/bin/sh
export QEMU_LD_PREFIX={0}/aarch64-conda-linux-gnu/sysroot
exec qemu-aarch64 -cpu neoverse-n1 -0 "$0" {0}/bin/python3.11 "$@"
"""


def run(*words, feed="", **options):
    """Wine needs pipes, where it would otherwise look for a console."""
    process = subprocess.Popen(
        list(map(str, words)), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT, text=True, errors="replace", **options,
    )  # fmt: skip
    process.stdin.write(feed)
    process.stdin.close()
    lines = []
    for line in process.stdout:
        print(line, end="", flush=True)
        lines.append(line)
    if process.wait():
        sys.exit(f"failed: {' '.join(map(str, words))}")
    return "".join(lines)


def install_programs():
    if not shutil.which("micromamba"):
        sys.exit("This needs micromamba, which fetches Python for the other systems.")
    if missing := [PROGRAMS[name] for name in PROGRAMS if not shutil.which(name)]:
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
        run(*apt, "update", "-qq")
        run(*apt, "install", "-y", "-qq", "--no-install-recommends", *" ".join(missing).split())


def conda_python(home, platform, *others):
    if not home.exists():
        where = ("-p", home, "--platform", platform, "-c", "conda-forge")
        run("micromamba", "create", "-q", "-y", *where, "python=3.11", *others)


def install(extras, *where):
    options = ("--quiet", "-c", "constraints.txt", "--reinstall-package", "mae-cli")
    run(find_uv_bin(), "pip", "install", *options, *where, f".[{extras}]", cwd=ROOT)


def foreign(platform, packages):
    return "--python-version", "3.11", "--python-platform", platform, "--target", packages


def linux(folder):
    home = folder / "linux"
    if not home.exists():
        run(find_uv_bin(), "venv", "--quiet", "--python", sys.executable, home)
    install("plot,audio,study", "--python", home / "bin/python")
    return [home / "bin/python"], {"PATH": f"{home / 'bin'}:{os.environ['PATH']}"}


def windows(folder):
    home, prefix = folder / "windows", folder / "wine"
    conda_python(home, "win-64")
    install("dev", *foreign("x86_64-pc-windows-msvc", home / "Lib/site-packages"))
    (home / "b.def").write_text(PRIMITIVES)
    run("ld", "-m", "i386pep", "--shared", "-e", 0, "-o", "bcryptprimitives.dll", "b.def", cwd=home)
    (home / "mae.bat").write_text("@python -m mae_cli %*\r\n")
    variables = {
        "WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8",
        # Wine's own ucrtbase lacks a function that NumPy needs.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
        "WINEPATH": f"Z:{home};Z:{home}/Library/bin", "ELSEWHERE": "D:\\",
        "SHARED": f"Z:{folder}/shared",
    }  # fmt: skip
    if not prefix.exists():
        run("wine", "winecfg", "-v", "win10", env=os.environ | variables)
        (folder / "second-drive").mkdir()
        (prefix / "dosdevices/d:").symlink_to(folder / "second-drive")
    return ["wine", home / "python.exe"], variables


def arm(folder):
    """Its Python is a script, so that a process which starts Python gets the emulator too."""
    home = folder / "arm"
    conda_python(home, "linux-aarch64", "sysroot_linux-aarch64=2.28", "libstdcxx")
    install("plot,study", *foreign("aarch64-manylinux_2_28", home / "lib/python3.11/site-packages"))
    (home / "bin/emulated").write_text(ON_ARM.format(home))
    (home / "bin/emulated").chmod(0o755)
    return [home / "bin/emulated"], {}


def paste_the_readme(shell, python, folder, environment):
    """As a user would, into a shell that reads its lines from the keyboard."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "t.csv").write_text("label,onset,duration\n60,0.2,0.4\n64,0.8,0.4\n")
    options = {"cwd": folder, "env": environment}
    run(*python, "-m", "mae_cli", "inspect", "t.csv", "--out", "humming.wav", **options)
    # Wine's cmd takes only one line from a pipe.
    printed = "".join(run(*shell, feed=f"{line}\n", **options) for line in readme_commands())
    assert "error:" not in printed.lower() and "in reverse order" in printed
    assert (folder / "rest.h5").exists()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["windows", "arm"])
    parser.add_argument("--tests", nargs=argparse.REMAINDER, help="only the tests, under Wine")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    folder.mkdir(exist_ok=True)
    install_programs()
    if arguments.tests is not None:
        python, variables = windows(folder)
        tests = ("-m", "pytest", "-q", "-rs", "-p", "no:cacheprovider")  # xdist hangs under Wine
        variables["PYTHONPATH"] = f"Z:{ROOT}"
        run(*python, *tests, *arguments.tests, cwd=ROOT, env=os.environ | variables)
        return
    shutil.rmtree(folder / "shared", ignore_errors=True)
    (folder / "shared").mkdir()
    shells = {linux: ("zsh", "-f", "-i"), windows: ("wine", "cmd"), arm: None}
    for system, shell in shells.items():
        if system is not linux and arguments.only not in (None, system.__name__):
            continue
        print(f"== {system.__name__}", flush=True)
        python, variables = system(folder)
        environment = os.environ | {"SHARED": str(folder / "shared")} | variables
        jobs = JOBS[:1] if system is linux else JOBS
        run(*python, "tests/main_jobs.py", *jobs, cwd=ROOT, env=environment)
        if system is windows:
            run(*python, "tests/main_jobs.py", "lab", cwd=ROOT, env=environment)
        if shell:
            paste_the_readme(shell, python, folder / "pasted", environment)


if __name__ == "__main__":
    main()
