"""Whether the model's source is the released one. `released.txt` has a digest of each file."""

import hashlib
import re
from functools import cache
from pathlib import Path

from mae_cli._util.functions import fingerprint, python_function
from mae_cli.model import equations

FOLDER = Path(__file__).parent
RELEASED = FOLDER / "released.txt"
NO_CODE = re.compile(r"^\s*(#.*)?\n", re.MULTILINE)  # blank lines, and lines of comment


def edits() -> dict[str, str]:
    """The digests of the edited files, and of any equations that a program has replaced."""
    replaced = {
        f"equations.{name}": fingerprint(value)
        for name, value in vars(equations).items()
        if (function := python_function(value)) and function.__globals__ is not vars(equations)
    }
    return _edited_files() | replaced


@cache
def _edited_files() -> dict[str, str]:
    released = set(RELEASED.read_text("utf-8").splitlines())
    return {name: own for name, own in _digests().items() if f"{own} {name}" not in released}


def listing() -> str:
    """What `released.txt` holds."""
    return "".join(f"{digest} {name}\n" for name, digest in _digests().items())


def _digests() -> dict[str, str]:
    digests = {}
    for path in FOLDER.rglob("*.py"):
        code = NO_CODE.sub("", path.read_text("utf-8", "replace"))
        name = path.relative_to(FOLDER.parent).as_posix()
        digests[name] = hashlib.sha256(code.encode()).hexdigest()[:12]
    return dict(sorted(digests.items()))
