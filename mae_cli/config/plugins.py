"""Scripts that `--plugin` names. They register scores and components, here and in the workers."""

import linecache
import sys
import threading
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from mae_cli._util import limits
from mae_cli._util.errors import InputError
from mae_cli._util.files import read_text

MODULE_PREFIX = "mae_plugin_"


@dataclass(frozen=True)
class Plugin:
    """A script with its text, so that a worker needs no shared disk."""

    path: Path
    source: str


_loaded: dict[Path, Plugin] = {}
_one_at_a_time = threading.RLock()  # a cluster's worker may have several threads


def loaded() -> tuple[Plugin, ...]:
    return tuple(_loaded.values())


def load_file(path: Path) -> None:
    load(Plugin(path.resolve(), read_text(path, limits.CONFIG_BYTES)))


def load(plugin: Plugin) -> None:
    """Run a script, unless this process has run it as it now stands."""
    with _one_at_a_time:
        if _loaded.get(plugin.path) == plugin:
            return
        module, file = ModuleType(MODULE_PREFIX + plugin.path.stem), str(plugin.path)
        module.__file__, sys.modules[module.__name__] = file, module
        linecache.cache[file] = (len(plugin.source), None, plugin.source.splitlines(True), file)
        if str(plugin.path.parent) not in sys.path:  # for any modules that lie beside it
            sys.path.append(str(plugin.path.parent))
        try:
            exec(compile(plugin.source, file, "exec"), vars(module))
        except (Exception, SystemExit) as error:  # a user's script may fail in any way
            raise InputError(f"--plugin {file}{_place(error, file)}: {error!r}") from error
        _loaded[plugin.path] = plugin


def _place(error: BaseException, file: str) -> str:
    lines = [
        frame.lineno
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename == file
    ]
    if isinstance(error, SyntaxError):
        lines.append(error.lineno)
    return f", line {lines[-1]}" if lines else ""
