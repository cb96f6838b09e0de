"""A study's design: which values its points have. A point is found by its number, when needed."""

import glob
import json
import math
import operator
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from mae_cli._util import limits
from mae_cli._util.messages import InputError, import_extra
from mae_cli.analysis.results_file import PLAY
from mae_cli.analysis.sensitivity import unit_problem
from mae_cli.config.base import Section
from mae_cli.config.document import FILE_KEYS, Document, KeyPath, dotted
from mae_cli.config.loading import validate
from mae_cli.config.uses import FIELDS, allowed

DIGITS = 8  # significant ones, of a value in a range
SOBOL_SEED = 1
BOUNDS = {name: getattr(operator, name) for name in ("gt", "ge", "lt", "le")}
Chosen = dict[str, Any]  # some keys, as they are written, with one value each


class Range(Section):
    low: float = Field(alias="from")
    high: float = Field(alias="to")
    log: bool = False

    @model_validator(mode="after")
    def _can_be_spanned(self) -> Self:
        if self.low == self.high or math.isinf(self.high - self.low):
            raise ValueError("from and to must be different, and not absurdly far apart")
        if self.log and min(self.low, self.high) <= 0:
            raise ValueError("a range on a log scale must lie above 0")
        return self

    def value(self, key: str, share: float) -> float:
        """The value that lies a share of the way along. A key that counts gets a whole number."""
        value = self._along(self.low, self.high, share)
        if _counts(key):
            return round(value)
        is_zero = abs(value) < 1e-12 * abs(self.high - self.low) and not self.log
        return 0.0 if is_zero else float(f"{value:.{DIGITS}g}")

    def whole_numbers(self, key: str) -> range:
        """The values of a key that counts, and none for any other."""
        low, high = sorted((self.low, self.high))
        return range(math.ceil(low), math.floor(high) + 1) if _counts(key) else range(0)

    def drawn(self, key: str, share: float) -> float:
        """As `value`, for a random share. The first and last whole numbers get a full chance."""
        if not (whole := self.whole_numbers(key)):
            return self.value(key, share)
        value = round(self._along(whole[0] - 0.5, whole[-1] + 0.5, share))
        return min(max(value, whole[0]), whole[-1])

    def share_of(self, key: str, number: int) -> float:
        """A share for which `drawn` gives a whole number."""
        whole, scale = self.whole_numbers(key), math.log if self.log else float
        low, value, high = (scale(x) for x in (whole[0] - 0.5, number, whole[-1] + 0.5))
        return (value - low) / (high - low)

    def _along(self, low: float, high: float, share: float) -> float:
        return low * (high / low) ** share if self.log else low + share * (high - low)


class SteppedRange(Range):
    points: int = Field(ge=2, le=limits.GRID_POINTS)


class Sweep(Section):
    """The keys that a study adds to a config."""

    base: Any = None
    grid: dict[str, Any] = Field(default_factory=dict)
    points: list[dict[str, Any]] = Field(default_factory=list)
    ranges: dict[str, Any] = Field(default_factory=dict)
    samples: int | None = Field(None, ge=2, le=limits.GRID_POINTS)
    controls: list[str] = Field(default_factory=list)
    seeds: int = Field(1, ge=1, le=limits.SWEEP_RUNS)
    keep: Literal["runs", "scores"] = "runs"


@dataclass(frozen=True)
class Axis:
    """Some keys that vary together. Every choice of one axis meets every choice of the others."""

    keys: tuple[str, ...]
    choices: Sequence[Chosen]
    section: str  # of the config, in which it is written

    def path(self, number: int, key: str) -> KeyPath:
        return (self.section, number, key) if self.section == "points" else (self.section, key)


@dataclass(frozen=True)
class Design:
    axes: tuple[Axis, ...]  # the last varies fastest

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(key for axis in self.axes for key in axis.keys)

    @property
    def size(self) -> int:
        return math.prod(len(axis.choices) for axis in self.axes)

    def settings(self, number: int) -> list[tuple[str, Any, KeyPath]]:
        """A point's keys and values, with the place in the config that gives each."""
        found: list[tuple[str, Any, KeyPath]] = []
        for axis in reversed(self.axes):
            number, choice = divmod(number, len(axis.choices))
            chosen = axis.choices[choice].items()
            found = [(key, value, axis.path(choice, key)) for key, value in chosen] + found
        return found

    def spread(self, most: int) -> list[int]:
        """The first point, and those that differ from it along one axis, `most` for each."""
        numbers, stride = {0, self.size - 1}, 1
        for axis in reversed(self.axes):
            count = len(axis.choices)
            choices = np.linspace(0, count - 1, min(count, most), dtype=int)
            numbers.update((stride * choices).tolist())
            stride *= count
        return sorted(numbers)


def with_dotted_keys(document: Document) -> Document:
    """A study whose grid and ranges have dotted keys, in place of any sections."""
    data, places = dict(document.data), dict(document.places)

    def flattened(path: KeyPath, values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, value in values.items():
            inner = (*path, name)
            key = ".".join(map(str, inner[1:]))
            is_range = isinstance(value, dict) and {"from", "to"} & value.keys()
            is_section = isinstance(value, dict) and key.removeprefix(PLAY) not in FIELDS
            if is_section and value and not is_range:
                yield from flattened(inner, value)
                continue
            for place, where in document.places.items():
                if len(inner) > 2 and place[: len(inner)] == inner:
                    places[(path[0], key, *place[len(inner) :])] = where
            yield key, value

    for section in ("grid", "ranges"):
        if isinstance(written := data.get(section), dict):
            data[section] = {}
            for key, value in flattened((section,), written):
                if key in data[section]:
                    raise InputError(f"{document.place((section,))}: duplicate key '{key}'")
                data[section][key] = value
    return Document(document.name, data, places)


def design_of(sweep: Sweep, document: Document, folder: Path) -> Design:
    """The grid and the listed points, within any Sobol sample."""
    axes: list[Axis] = []
    for key, given in sweep.grid.items():
        # Each axis takes a while to make, so a grid that is too large is refused on the way.
        place = f"{document.place(('grid', key))}: even without {key}"
        check_size(Design(tuple(axes)).size, 1, place)
        axes.append(_grid_axis(key, given, document, folder))
    if sweep.points:
        axes.append(_listed_axis(sweep.points, document))
    places = [(axis.section, key) for axis in axes for key in axis.keys]
    _check_keys([*places, *(("ranges", key) for key in sweep.ranges)], document)
    if sweep.samples and not sweep.ranges:
        raise InputError(f"{document.place(('samples',))}: there are no `ranges` to sample")
    sampled = sweep.samples * (len(sweep.ranges) + 2) if sweep.samples else 1
    check_size(sampled * Design(tuple(axes)).size, sweep.seeds, document.place(("grid",)))
    if sweep.samples:
        axes.insert(0, _sobol_axis(ranges_of(sweep, document), sweep.samples))
    return Design(tuple(axes))


def check_size(points: int, seeds: int, place: str) -> None:
    if points > limits.GRID_POINTS or points * seeds > limits.SWEEP_RUNS:
        raise InputError(
            f"{place}: {points:,} points make {points * seeds:,} runs; the "
            f"limits are {limits.GRID_POINTS:,} points and {limits.SWEEP_RUNS:,} runs"
        )


def log_keys(sweep: Sweep, document: Document) -> list[str]:
    """The keys whose values are spread on a log scale."""
    spans = ranges_of(sweep, document) | {
        key: _range(SteppedRange, ("grid", key), given, document)
        for key, given in sweep.grid.items()
        if isinstance(given, dict)
    }
    return [key for key, span in spans.items() if span.log]


def ranges_of(sweep: Sweep, document: Document) -> dict[str, Range]:
    return {key: _range(Range, ("ranges", key), own, document) for key, own in sweep.ranges.items()}


def check_bounds(key: str, span: Range, place: str) -> None:
    """Refuse a range that reaches beyond the values which its key allows."""
    field = FIELDS.get(key.removeprefix(PLAY))
    for end in (span.low, span.high):
        for name, holds in BOUNDS.items():
            limits_set = (getattr(bound, name, None) for bound in (field.metadata if field else ()))
            if field and any(limit is not None and not holds(end, limit) for limit in limits_set):
                raise InputError(f"{place}: {key} cannot be {end:g} (allowed: {allowed(field)})")


def _kinds(key: str) -> tuple[Any, ...]:
    """The types that a key takes. Those of a component's parameter are not known here."""
    field = FIELDS.get(key.removeprefix(PLAY))
    return (field.annotation, *get_args(field.annotation)) if field else (float,)


def _counts(key: str) -> bool:
    return int in _kinds(key) and float not in _kinds(key)


def _range(kind: Any, path: tuple[str, str], given: Any, document: Document) -> Any:
    place, key = document.place(path), path[1]
    if not {int, float} & set(_kinds(key)):
        raise InputError(f"{place}: {key} is not a number, so it cannot have a range")
    words = [field.alias or name for name, field in kind.model_fields.items()]
    if not isinstance(given, dict) or given.keys() - set(words):
        raise InputError(
            f"{place}: the range of {key} should have only the keys {', '.join(words)}"
        )
    places = {inner[2:]: where for inner, where in document.places.items() if inner[:2] == path}
    within = {inner: f"{where}: {key}" for inner, where in places.items() if inner}
    return validate(kind, Document(f"{place}: {key}", given, within))


def _grid_axis(key: str, given: Any, document: Document, folder: Path) -> Axis:
    place = document.place(("grid", key))
    if isinstance(given, dict):
        steps = _range(SteppedRange, ("grid", key), given, document)
        shares = np.linspace(0, 1, steps.points).tolist()
        given = list(dict.fromkeys(steps.value(key, share) for share in shares))
    elif isinstance(given, str) and key.removeprefix(PLAY) in FILE_KEYS:
        given = _matches(given, folder, f"{place}: {key}")
    elif isinstance(given, list) and key.removeprefix(PLAY) in FILE_KEYS:
        entries, given = given, []
        for entry in entries:
            is_pattern = isinstance(entry, str) and glob.has_magic(entry)
            if is_pattern and not (folder / entry).exists():
                found = _matches(entry, folder, f"{place}: {key}")
                given += [name for name in found if name not in (*given, *entries)]
            else:
                given.append(entry)
    if not isinstance(given, list):
        raise InputError(
            f"{place}: {key} should be a list such as [1, 2], a range such as "
            "{from: 1, to: 2, points: 5} or, for files, a pattern such as tunes/*.mid"
        )
    if not given:
        raise InputError(f"{place}: {key} has no values")
    if len({json.dumps(value) for value in given}) < len(given):
        raise InputError(f"{place}: {key} has a value twice")
    return Axis((key,), [{key: value} for value in given], "grid")


def _matches(pattern: str, folder: Path, place: str) -> list[str]:
    if found := glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True):
        return sorted(name.replace(os.sep, "/") for name in found)  # alike on every system
    raise InputError(f"{place}: no file matches '{pattern}' in {folder.resolve()}")


def _listed_axis(points: list[Chosen], document: Document) -> Axis:
    choices, seen = [dotted(point) for point in points], set()
    for number, choice in enumerate(choices):
        if (text := json.dumps(choice, sort_keys=True)) in seen:
            raise InputError(f"{document.place(('points', number))}: this point is listed twice")
        seen.add(text)
    keys = dict.fromkeys(key for choice in choices for key in choice)
    return Axis(tuple(keys), choices, "points")


def _check_keys(paths: list[tuple[str, str]], document: Document) -> None:
    sections: dict[str, str] = {}
    for section, key in paths:
        place = document.place((section, key))
        if key.removeprefix(PLAY) == "seed":
            raise InputError(f"{place}: seed cannot be in the {section}; give a number of `seeds`")
        if sections.setdefault(key, section) != section:
            raise InputError(f"{place}: {key} is in both `{sections[key]}` and `{section}`")


def _sobol_axis(ranges: dict[str, Range], samples: int) -> Axis:
    sobol = import_extra("SALib.sample.sobol", "study")
    with warnings.catch_warnings(action="ignore"):  # that a power of 2 would converge sooner
        problem = unit_problem(list(ranges))
        shares = sobol.sample(problem, samples, calc_second_order=False, seed=SOBOL_SEED)
    choices = [
        {
            key: span.drawn(key, share)
            for (key, span), share in zip(ranges.items(), row, strict=True)
        }
        for row in shares.tolist()
    ]
    return Axis(tuple(ranges), choices, "ranges")
