"""Output kept as text, so that any change to it is noticed. That does not show it to be right."""

import difflib
import math
import os
import re
from dataclasses import fields, is_dataclass

import numpy as np

from tests.helpers.paths import ROOT

FOLDER = ROOT / "tests" / "snapshots"
DECIMAL = re.compile(r"(-?[0-9]+\.[0-9]+(?:e[-+]?[0-9]+)?)")
TOLERANCE = {"rel_tol": 2e-3, "abs_tol": 1e-6}  # processors round differently
LONGEST_NAME, FEW_VALUES = 90, 6


def brief(value):
    """Any value in one line. A long array is summed up in a way that shows its order too."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {brief(own)}" for key, own in value.items()) + "}"
    if isinstance(value, float | np.floating):
        return repr(float(f"{value:.4g}") + 0.0)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > FEW_VALUES:
        known = value[np.isfinite(value)].astype(float)
        if not known.size:
            return f"<{value.shape} missing>"
        later = np.average(known, weights=np.arange(1, known.size + 1))
        return f"<{value.shape} {brief([known.min(), known.mean(), later, known.max()])}>"
    if isinstance(value, np.ndarray):
        return brief(value.tolist())
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(brief, value)) + "]"
    return str(value)


def title(test):
    """A long name is cut short, and then tells its case by number."""
    name = _printable(test.name)
    if len(name) <= LONGEST_NAME:
        return name
    cases = test.callspec.indices.values() if hasattr(test, "callspec") else [0]
    return f"{name[:LONGEST_NAME]}… case {max(cases)}"


def agree(one, other):
    ours, theirs = DECIMAL.split(one), DECIMAL.split(other)
    return ours[::2] == theirs[::2] and all(
        math.isclose(float(a), float(b), **TOLERANCE)
        for a, b in zip(ours[1::2], theirs[1::2], strict=True)
    )


def _printable(line):
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line).rstrip()


def _sections(path):
    sections = {}
    for line in path.read_text("utf-8").splitlines() if path.exists() else ():
        if line.startswith(" "):
            next(reversed(sections.values())).append(line.strip())
        else:
            sections[line] = []
    return sections


def check(test, lines, update):
    """Each test module has a file, in which each test's lines are indented under its name."""
    path = FOLDER / f"{test.path.stem.removeprefix('test_')}.txt"
    name, sections = title(test), _sections(path)
    found = [own for line in lines if (own := _printable(line).strip())]
    known = sections.get(name, [])
    if os.name == "nt":  # where a path has backslashes, and a command has double quotes
        alike = str.maketrans({"\\": "/", '"': None, "'": None})
        found, known = ([own.translate(alike) for own in side] for side in (found, known))
    if len(found) == len(known) and all(map(agree, found, known)):
        return
    difference = "\n".join(difflib.unified_diff(known, found, path.name, "now", n=0, lineterm=""))
    assert update, f"if this change is meant, run `make snapshots`:\n{difference}"
    sections[name] = found
    FOLDER.mkdir(exist_ok=True)
    blocks = (
        "\n  ".join([heading, *own]) + "\n" for heading, own in sorted(sections.items()) if own
    )
    path.write_text("".join(blocks), "utf-8")
