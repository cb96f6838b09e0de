"""Named settings of the same components. Each is one YAML file in this folder."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

import yaml
from pydantic import TypeAdapter, ValidationError

from mae_cli.config.keys import dotted
from mae_cli.config.yaml_text import LOADER

PresetName = Literal[
    "paper", "ensemble", "recorded",
    "paper-0.4",
    "paper-0.3", "ensemble-0.3", "paper-0.2", "ensemble-0.2", "paper-0.1", "ensemble-0.1",
]  # fmt: skip
NAMES: tuple[str, ...] = get_args(PresetName)
CURRENT = tuple(name for name in NAMES if "-" not in name)
FROZEN = tuple(name for name in NAMES if name not in CURRENT)  # help does not offer these
FOLDER = Path(__file__).parent
Layer = tuple[str, dict[str, Any]]  # where some values come from, and those by dotted key
_FLAG = TypeAdapter(bool)


@dataclass(frozen=True)
class Preset:
    name: str
    values: dict[str, Any]
    when: dict[str, dict[str, Any]]  # by condition: KEY=VALUE, or KEY if that is given at all

    def layers(self, given: Mapping[str, Any]) -> Iterator[Layer]:
        """What it supplies beside some keys. A later layer wins."""
        yield f"preset {self.name}", self.values
        for condition, values in self.when.items():
            if holds(condition, given):
                yield f"preset {self.name}, when {condition}", values

    def beside(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for _, values in self.layers(given) for key, value in values.items()}


@cache
def preset(name: str) -> Preset:
    """An unknown name supplies nothing, and is refused with the rest of the config's faults."""
    if name not in NAMES:
        return Preset(name, {}, {})
    data = yaml.load((FOLDER / f"{name}.yaml").read_text("utf-8"), Loader=LOADER)
    when = {condition: dotted(values) for condition, values in data.pop("when", {}).items()}
    return Preset(name, dotted(data), when)


def versions_of(name: str) -> list[str]:
    """The preset itself, and then its frozen versions from the newest."""
    return [version for version in NAMES if name in (version, version.partition("-")[0])]


def holds(condition: str, given: Mapping[str, Any]) -> bool:
    key, _, wanted = condition.partition("=")
    value = given.get(key)
    if not wanted:
        return value is not None
    if wanted != "true":
        return bool(value == wanted)
    try:
        return _FLAG.validate_python(value)  # a config's values are still text here
    except ValidationError:
        return False


def chosen(given: Mapping[str, Any]) -> tuple[str, str]:
    """The preset that a config takes, and why."""
    if given.get("preset"):
        return str(given["preset"]), "it was asked for"
    if given.get("clock.recording"):
        return "recorded", "the clock is a recording"
    if given.get("sequence.file"):
        return "ensemble", "the sequence is a file"
    return "paper", "no preset, sequence file or recording was given"
