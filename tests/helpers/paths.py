"""Where the project's own files are."""

import shutil
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
EXAMPLE_PARTS = [ROOT / "examples/facilitation.py", ROOT / "examples/slow_current.py"]
EXAMPLE = ROOT / "examples/mae-example"


def readme_commands():
    """Those that run mae, and that end by themselves."""
    lines = (ROOT / "README.md").read_text("utf-8").splitlines()
    return [
        line for line in lines if line.startswith("mae ") and not line.startswith("mae explore")
    ]


def lay_out_example(site):
    """The example package, as pip would lay it out, with one entry point that is broken."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    shutil.copytree(EXAMPLE / "mae_example", site / "mae_example")
    info = site / "mae_example-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0")
    groups = [
        f"[{group}]\n" + "".join(f"{name} = {value}\n" for name, value in entries.items())
        for group, entries in project["entry-points"].items()
    ]
    (info / "entry_points.txt").write_text("".join(groups) + "broken = nowhere:Rule\n")
