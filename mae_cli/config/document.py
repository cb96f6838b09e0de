"""A config as people write it: YAML text, and dotted keys such as `theta.peak`.

YAML's own guesses are wrong for us (`off` is false, `010` is 8, `1:30` is 90, `1e-4` is text).
So every scalar but null stays text here, and the field that receives it decides what it is.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel

from mae_cli._util import limits
from mae_cli._util.files import read_text
from mae_cli._util.messages import InputError, log

ConfigType = TypeVar("ConfigType", bound=BaseModel)
KeyPath = tuple[str | int, ...]
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # libyaml is about ten times as fast
ONSET_KEY = re.compile(r"""onset["']? *: *[-+.0-9]""")
Settings = Mapping[str, Any]  # dotted key -> value
NO_SETTINGS: Settings = MappingProxyType({})
YAML_SUFFIXES = (".yaml", ".yml")
TRIALS_KEY = "clock.recorded.trials_table"  # which may instead name a table within an NWB file
FILE_KEYS = ("sequence.file", "clock.recording", TRIALS_KEY, "playback.tempo")


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `changes` over `base`, section by section."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into sections: `{"a.b": 1}` becomes `{"a": {"b": 1}}`."""
    data: dict[str, Any] = {}
    for key, value in settings.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        data = merged(data, value)
    return data


def dotted(data: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn sections into dotted keys: `{"a": {"b": 1}}` becomes `{"a.b": 1}`."""
    settings = {}
    for key, value in data.items():
        if isinstance(value, Mapping):
            settings.update(dotted(value, f"{prefix}{key}."))
        else:
            settings[f"{prefix}{key}"] = value
    return settings


def is_within(key: str, section: str) -> bool:
    """Whether a dotted key is `section`, or lies inside it."""
    return f"{key}.".startswith(f"{section}.")


def flat(settings: Settings) -> dict[str, Any]:
    """Settings by their innermost keys, whether they were given dotted or as sections."""
    return dotted(nested(settings))


def plain_values(config: BaseModel) -> dict[str, Any]:
    return dotted(config.model_dump(mode="json"))


def changed_values(before: BaseModel, after: BaseModel) -> dict[str, Any]:
    """The keys whose values differ in a later config, with those values."""
    old = plain_values(before)
    return {key: value for key, value in plain_values(after).items() if value != old.get(key)}


def value_at(config: Any, key: str) -> Any:
    """The value of a dotted key, in a config or in nested dicts."""
    value = config
    for part in key.split("."):
        value = value[part] if isinstance(value, dict) else getattr(value, part)
    return value


def with_values(config: ConfigType, values: Mapping[str, Any]) -> ConfigType:
    """A copy of a config with some dotted keys changed. Nothing is checked or derived again."""
    updates: dict[str, Any] = {}
    for key, value in values.items():
        name, _, inner = key.partition(".")
        section = updates.get(name, getattr(config, name))
        updates[name] = with_values(section, {inner: value}) if inner else value
    return config.model_copy(update=updates)


@dataclass
class Document:
    """Plain data, and where each value was written."""

    name: str
    data: Any = None
    places: dict[KeyPath, str] = field(default_factory=dict)

    def place(self, path: KeyPath) -> str:
        """Where `path`, or the nearest thing that holds it, was written."""
        while path and path not in self.places:
            path = path[:-1]
        return self.places.get(path, self.name)


def parse_yaml(text: str, name: str) -> Document:
    document = Document(name)
    try:
        _check_size(text, name)
        root = yaml.compose(text, Loader=LOADER)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = " ".join(filter(None, (error.context, error.problem)))
        if "nesting depth" in cause:  # libyaml looks ahead, and may meet its own limit first
            raise _too_deep(name, line - 1) from None
        faulty = "".join(text.split("\n", line)[line - 1 : line])
        hint = "; indent with spaces, not tabs" if faulty.lstrip(" ").startswith("\t") else ""
        raise InputError(f"{name}, line {line}: not valid YAML: {cause}{hint}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{name}: not valid YAML: {error}") from None
    if root is not None:
        if _size(root, name, {}, 0) > limits.YAML_NODES:
            raise _too_many(name)
        document.data = _convert(root, (), document)
    return document


def parse_settings(assignments: Iterable[str], flag: str = "--set") -> dict[str, Any]:
    """Read `key.path=value` words; a value is YAML."""
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {assignment}: write it as key.path=value")
        settings[key.strip()] = parse_yaml(value, f"{flag} {key}").data
    return settings


def as_typed(value: Any) -> str:
    """A value as it would be typed after `--set`."""
    return yaml.safe_dump(value, default_flow_style=True, width=1e9).removesuffix("...\n").strip()


def _too_deep(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line + 1}: nested more than {limits.YAML_DEPTH} levels deep")


def _too_many(name: str) -> InputError:
    return InputError(f"{name}: expands to more than {limits.YAML_NODES:,} values")


def _check_size(text: str, name: str) -> None:
    """Refuse text that is too deep or too long, before the slow, recursive composer sees it."""
    if len(ONSET_KEY.findall(text)) > limits.EVENTS:
        raise InputError(f"{name}: more than {limits.EVENTS:,} events, the limit")
    depth = values = 0
    for event in yaml.parse(text, Loader=LOADER):
        if isinstance(event, yaml.ScalarEvent):
            values += 1
            if values > limits.YAML_NODES:
                raise _too_many(name)
        elif isinstance(event, yaml.CollectionStartEvent):
            depth += 1
            if depth > limits.YAML_DEPTH and event.start_mark:
                raise _too_deep(name, event.start_mark.line)
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1


def _size(node: yaml.Node, name: str, known: dict[tuple[int, int], int], depth: int) -> int:
    """Count the values that aliases would expand to, without expanding them."""
    if depth > limits.YAML_DEPTH:
        raise _too_deep(name, node.start_mark.line)
    if isinstance(node, yaml.ScalarNode):
        return 1
    if (id(node), depth) not in known:
        children = [v for _, v in node.value] if isinstance(node, yaml.MappingNode) else node.value
        known[id(node), depth] = 1 + sum(_size(c, name, known, depth + 1) for c in children)
    return known[id(node), depth]


def _convert(node: yaml.Node, path: KeyPath, document: Document) -> Any:
    def where(at: yaml.Node) -> str:
        return f"{document.name}, line {at.start_mark.line + 1}"

    if isinstance(node, yaml.ScalarNode):
        is_null = node.tag.endswith(":null") and not (path[-1:] == ("label",) and node.value)
        return None if is_null else node.value
    if isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            document.places[*path, index] = where(item)
        return [_convert(item, (*path, i), document) for i, item in enumerate(node.value)]
    written: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{where(key)}: a key must be a plain word")
        if key.tag.endswith(":merge"):
            for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(parent, yaml.MappingNode):
                    raise InputError(f"{where(key)}: '<<' can only merge mappings")
                inherited = _convert(parent, path, document) | inherited
        elif key.value in written:
            first = document.places[*path, key.value].rpartition(", ")[2]
            raise InputError(f"{where(key)}: duplicate key '{key.value}' (first on {first})")
        else:
            document.places[*path, key.value] = where(key)
            written[key.value] = _convert(value, (*path, key.value), document)
    return inherited | written


class CommandLine(dict[str, Any]):
    """Settings that were typed as options, which is where a message then points."""

    def __init__(self, settings: Any = (), words: Sequence[str] = ()) -> None:
        super().__init__(settings)
        self.words = words  # of the whole command


def read_document(path: Path) -> Document:
    document = parse_yaml(read_text(path, limits.CONFIG_BYTES), str(path))
    if document.data is None:
        log.warning(f"{path}: sets nothing, so every key has its default")
        document.data = {}
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: a config is a set of 'key: value' lines; `mae init` writes one")
    for key in [key for key in document.data if "." in key]:  # as `mae config` prints them
        place, value = document.place((key,)), document.data.pop(key)
        if dotted(nested({key: value})).keys() & dotted(document.data).keys():
            raise InputError(f"{place}: duplicate key '{key}'")
        document = with_settings(document, {key: value}, place)
    return document


def anchor_files(data: Mapping[str, Any], folder: Path) -> None:
    """A path in a config is relative to the config, not to where the command runs."""
    for key in FILE_KEYS:
        *path, name = key.split(".")
        section: Any = data
        for part in path:
            section = section.get(part) if isinstance(section, dict) else None
        if isinstance(section, dict) and isinstance(section.get(name), str):
            section[name] = anchored(key, section[name], folder)


def anchored(key: str, name: str, folder: Path) -> str:
    path = folder / os.path.expanduser(name)
    return name if key == TRIALS_KEY and not path.suffix and not path.is_file() else str(path)


def given(options: Settings, prefix: str = "") -> dict[str, Any]:
    """The options that were not left out, as settings."""
    return {prefix + key: value for key, value in options.items() if value is not None}


def place_of(settings: Settings) -> str:
    return "command line" if isinstance(settings, CommandLine) else "settings"


def with_settings(document: Document, settings: Settings, place: str | None = None) -> Document:
    place = place or place_of(settings)
    data, places = document.data, dict(document.places)
    for key, value in settings.items():
        path = tuple(key.split("."))
        data = merged(data, nested({key: value}))
        places[path] = place
        for depth in range(1, len(path)):
            places.setdefault(path[:depth], place)
    return Document(document.name, data, places)
