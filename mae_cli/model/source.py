"""The code that a config runs: the model's source, where it is edited, and the user's own.

`released.txt` has a digest of each of the model's files as it was released.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from mae_cli._util import user_code
from mae_cli._util.user_code import fingerprint, python_function
from mae_cli.config import components, plugins
from mae_cli.config.experiment import ModelConfig
from mae_cli.model import equations

FOLDER = Path(__file__).parent
RELEASED = FOLDER / "released.txt"
EQUATIONS = "mae_cli/model/equations.py"
PLUGIN, MODULE, MODEL = "plugin", "module", "model"
DOCSTRING = r'(?:(?<=:\n)|\A)[ \t]*"""(?s:.*?)"""[ \t]*\n'
NO_CODE = re.compile(rf"{DOCSTRING}|^[ \t]*(#.*)?\n", re.MULTILINE)  # or a line of comment, or none


class Script(NamedTuple):
    name: str  # of its file
    role: str  # a PLUGIN, a MODULE that one imports, or part of the MODEL
    digest: str  # of its code, without the comments
    text: str | None  # None if it is as released, or if Python cannot give it

    @classmethod
    def of(cls, name: str, role: str, text: str) -> "Script":
        return cls(name, role, _digest(text), text)


@lru_cache
def _digest(text: str) -> str:
    code = NO_CODE.sub("", f"{text}\n")
    return hashlib.sha256(code.encode("utf-8", "replace")).hexdigest()[:12]


def scripts_of(config: ModelConfig) -> list[Script]:
    """All the code that could make two runs of a config differ."""
    model = {EQUATIONS: _model()[EQUATIONS]._replace(text=None)} | _edited()
    used = [(slot.family, name) for slot, name in components.filled(config)]
    return [*model.values(), *scripts_behind(used)]


def scripts_behind(used: Iterable[tuple[str, str]]) -> list[Script]:
    """The user's code for some components, each given by its family and its name."""
    found = []
    for family, name in used:
        given = components.as_given(family, name)
        if given and not components.is_built_in(family, name):
            found += _defining(family, name, given)
    return list(dict.fromkeys(found))


def scripts_in(plugin: plugins.Plugin) -> list[Script]:
    return [Script.of(plugin.path.name, PLUGIN, plugin.source), *_modules(plugin.modules)]


def _modules(modules: Iterable[user_code.UsersModule]) -> list[Script]:
    return [Script.of(module.file_name, MODULE, module.text) for module in modules]


def _defining(family: str, name: str, given: Any) -> list[Script]:
    if plugin := plugins.registrars.get((family, name)):
        return scripts_in(plugin)
    file = f"{family}_{name}.py".replace("-", "_")
    if user_code.is_importable(given) and not user_code.is_users(_file_of(given)):
        return []  # the run names its package
    try:
        text = user_code.definition_of(given.__name__, given, set()).lstrip()
    except (OSError, AttributeError):
        methods = tuple(filter(inspect.isfunction, [given, *vars(given).values()]))
        return [Script(file, PLUGIN, fingerprint(methods), None)]
    text += f'import mae_cli\n\nmae_cli.register("{family}", "{name}")({given.__name__})\n'
    return [Script.of(file, PLUGIN, text), *_imported_by(text, given)]


def _file_of(given: Any) -> str | None:
    return getattr(sys.modules[given.__module__], "__file__", None)


@lru_cache
def _imported_by(text: str, _given: Any) -> list[Script]:
    """The modules as they stood when a class first ran, since Python does not read them again."""
    return _modules(user_code.modules_imported(text, sys.path))


def edits() -> dict[str, str]:
    """The digests of the edited files, and of any equations that a program has replaced."""
    return {name: script.digest for name, script in _edited().items()}


def _edited() -> dict[str, Script]:
    replaced = {}
    for name, value in vars(equations).items():
        if (function := python_function(value)) and function.__globals__ is not vars(equations):
            title = f"equations.{name}"
            replaced[title] = Script(title, MODEL, fingerprint(value), None)
    return _edited_files() | replaced


@cache
def _edited_files() -> dict[str, Script]:
    released = RELEASED.read_text("utf-8").splitlines()
    return {name: own for name, own in _model().items() if f"{own.digest} {name}" not in released}


def listing() -> str:
    """What `released.txt` holds."""
    return "".join(f"{script.digest} {name}\n" for name, script in _model().items())


@cache
def _model() -> dict[str, Script]:
    paths = {path.relative_to(FOLDER.parents[1]).as_posix(): path for path in FOLDER.rglob("*.py")}
    texts = {name: paths[name].read_text("utf-8", "replace") for name in sorted(paths)}
    return {name: Script.of(name, MODEL, text) for name, text in texts.items()}
