"""Scripts that `--plugin` names. They register scores and components, here and in the workers."""

import linecache
import sys
import threading
import traceback
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from mae_cli._util import limits
from mae_cli._util.files import read_text
from mae_cli._util.messages import InputError
from mae_cli._util.user_code import UsersModule, modules_imported

MODULE_PREFIX = "mae_plugin_"


@dataclass(frozen=True)
class Plugin:
    """A script with its text, so that a worker needs no shared disk."""

    path: Path
    source: str
    modules: tuple[UsersModule, ...] = ()  # the user's own, which it imports


class _FromText(SourceFileLoader):
    """Imports a plug-in's modules from the text that the record keeps, and never a stale copy."""

    @staticmethod
    def find_spec(name: str, *_: Any) -> ModuleSpec | None:
        if name not in _modules:
            return None
        file = str(_modules[name].path)
        return spec_from_file_location(name, file, loader=_FromText(name, file))

    def get_code(self, name: str) -> Any:
        return _compiled(_modules[name].text, self.path)


_loaded: dict[Path, Plugin] = {}
_modules: dict[str, UsersModule] = {}
_running: list[Plugin] = []
_added_folders: set[str] = set()  # to the places where Python looks for modules
_one_at_a_time = threading.RLock()  # a cluster's worker may have several threads
registrars: dict[tuple[str, str], Plugin | None] = {}  # of each component, by family and name


def loaded() -> tuple[Plugin, ...]:
    return tuple(_loaded.values())


def note_registrar(family: str, name: str) -> None:
    registrars[family, name] = _running[-1] if _running else None


def load_file(path: Path) -> None:
    source, path = read_text(path, limits.CONFIG_BYTES), path.resolve()
    folders = [folder for folder in sys.path if folder not in _added_folders] + [str(path.parent)]
    load(Plugin(path, source, modules_imported(source, folders)))


def load(plugin: Plugin) -> None:
    """Run a script, unless this process has run it as it now stands."""
    with _one_at_a_time:
        if _loaded.get(plugin.path) == plugin:
            return
        module, file = ModuleType(MODULE_PREFIX + plugin.path.stem), str(plugin.path)
        module.__file__, sys.modules[module.__name__] = file, module
        _provide_modules(plugin)
        _running.append(plugin)
        try:
            exec(_compiled(plugin.source, file), vars(module))
        except (Exception, SystemExit) as error:  # a user's script may fail in any way
            cause = error.msg if isinstance(error, SyntaxError) else repr(error)
            raise InputError(f"--plugin {file}{_place(error, file)}: {cause}") from error
        finally:
            _running.pop()
        _loaded[plugin.path] = plugin


def _provide_modules(plugin: Plugin) -> None:
    if (folder := str(plugin.path.parent)) not in sys.path:  # for any that it imports by name
        sys.path.append(folder)
        _added_folders.add(folder)
    if _FromText not in sys.meta_path:
        sys.meta_path.insert(0, _FromText)
    for module in plugin.modules:
        _modules[module.name] = module
        sys.modules.pop(module.name, None)


def _compiled(text: str, file: str) -> Any:
    linecache.cache[file] = (len(text), None, text.splitlines(True), file)
    return compile(text, file, "exec")


def _place(error: BaseException, file: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    if isinstance(error, SyntaxError):
        lines.append(error.lineno)
    return f", line {lines[-1]}" if lines else ""
