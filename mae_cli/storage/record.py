"""A run's record: the commands that made it, with the inputs and the code of each.

People publish their runs, so a record holds no absolute path, user name or host name.
"""

import getpass
import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import TypeVar

from mae_cli.config.document import FILE_KEYS, value_at, with_values
from mae_cli.config.experiment import ModelConfig

AnyConfig = TypeVar("AnyConfig", bound=ModelConfig)
LEARN, PLAY, STUDY = "learn", "play", "study"
INPUT, CONFIG = "input", "config"  # with those of code, these are the roles of a file


@dataclass(frozen=True)
class KeptFile:
    name: str
    role: str
    digest: str  # of an input, its SHA-256; none if it is vast
    is_used: bool = True  # a plug-in may be loaded, and give the run no component
    content: bytes | None = field(default=None, repr=False)  # None if it is not kept

    @property
    def is_code(self) -> bool:
        return self.role not in (INPUT, CONFIG)

    @property
    def key(self) -> str | None:
        """Under which its content is stored."""
        return None if self.content is None else hashlib.sha256(self.content).hexdigest()[:16]


@dataclass(frozen=True)
class Step:
    """One learning, or the playback."""

    kind: str
    command: str  # or the call, from Python
    cues: tuple[str | None, ...] = ()  # that it learned
    parent: str | None = None  # the run that it began from
    files: tuple[KeptFile, ...] = ()


def published_name(name: str | os.PathLike[str]) -> str:
    """A path from the working folder if it lies within that, and otherwise the file's own name."""
    path = Path(os.path.expanduser(name))
    if not path.anchor and os.pardir not in path.parts:
        published: PurePath = path
    elif (whole := Path(os.path.abspath(path))).is_relative_to(Path.cwd()):
        published = whole.relative_to(Path.cwd())
    else:
        published = PurePath(whole.name)
    with suppress(OSError, KeyError, ImportError):  # a container's user may have no name
        if getpass.getuser() in published.parts:
            published = PurePath("~" if published.name == getpass.getuser() else published.name)
    return os.fsencode(published.as_posix()).decode("utf-8", "replace")


def published(config: AnyConfig) -> AnyConfig:
    """A config in which each file has its published name."""
    keys = (key for key in FILE_KEYS if key.partition(".")[0] in type(config).model_fields)
    names = {key: name for key in keys if isinstance(name := value_at(config, key), str)}
    return with_values(config, {key: published_name(name) for key, name in names.items()})
