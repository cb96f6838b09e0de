"""From a file and `--set` overrides to a valid config, or to a message that locates the fault."""

import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mae_cli._util.messages import InputError, log
from mae_cli.config.components import Component, NotInstalledError, Slot, filled, find
from mae_cli.config.defaults import CURRENT, Fit, chosen, holds, preset
from mae_cli.config.document import (
    FILE_KEYS,
    NO_SETTINGS,
    YAML_SUFFIXES,
    Document,
    Settings,
    anchor_files,
    flat,
    merged,
    nested,
    read_document,
    value_at,
    with_settings,
)
from mae_cli.config.experiment import Config, ModelConfig, keys_of
from mae_cli.config.protocol import ListedEvent
from mae_cli.config.uses import DEFAULTS, NEEDS, allowed, parameters

M = TypeVar("M", bound=BaseModel)
MOST_PROBLEMS_SHOWN = 10
# Keys that people look for, and where the same thing is set.
SET_ELSEWHERE = dict.fromkeys(
    ("theta.frequency_hz", "theta.frequency", "theta.rate_hz"),
    "Set theta.interval_ms, which is 1000 over the frequency.",
)


def load_config(
    source: str | os.PathLike[str] | None = None, settings: Settings = NO_SETTINGS
) -> Config:
    """The config for a YAML file, a sequence file or nothing, with `settings` laid over it."""
    return resolve(document_for(source, settings))


def document_for(source: str | os.PathLike[str] | None, settings: Settings) -> Document:
    if source is None:
        return with_settings(Document("config", {}), settings)
    if Path(source).suffix.lower() not in YAML_SUFFIXES:
        return with_settings(Document(str(source), {"sequence": {"file": str(source)}}), settings)
    document = read_document(Path(source))
    anchor_files(document.data, Path(source).parent)
    document = with_settings(document, settings)
    for remark in pinned(document):
        log.warning(remark)
    return document


def pinned(document: Document) -> Iterator[str]:
    """Remarks on values that were copied from a preset, and now keep out its own for this case."""
    given = keys_of(document.data)
    taken = preset(chosen(given)[0])
    for condition, values in taken.when.items():
        if "=" not in condition or not holds(condition, given):
            continue
        usual = DEFAULTS | taken.values
        keys = [key for key in values if _same(given.get(key), usual[key], values[key])]
        if keys:
            yield (
                f"{document.name}: the {taken.name} preset has other values for {condition}, but "
                f"this config keeps the usual {', '.join(keys)}. Delete those keys to use them"
            )


def _same(given: Any, usual: Any, special: Any) -> bool:
    try:
        return bool(float(given) == usual != special)
    except (TypeError, ValueError, OverflowError):
        return False


def resolve(document: Document) -> Config:
    """A valid config whose components exist, with all of their parameters written out."""
    config = validate(Config, document)
    announce(Config.fits(document.data))
    model, parameters = config.without_sequence(), {}
    for slot, _ in filled(config):
        checked = _checked_component(slot, model, document).model_dump(mode="json")
        if checked:
            parameters[slot.parameters_key] = checked
    if not parameters:
        return config
    return Config.model_validate(merged(document.data, nested(parameters)))


def announce(fits: list[Fit]) -> None:
    for fit in fits:
        log.warning(str(fit))


def _checked_component(slot: Slot, config: ModelConfig, document: Document) -> Component:
    place = document.place(tuple(slot.name_key.split(".")))
    try:
        component = slot.make(config)
        component.check()
    except ValidationError as error:
        known = list(find(slot.family, str(slot.name(config))).model_fields)
        problems = [_explain_parameter(slot, known, p, document) for p in error.errors()]
        raise InputError("\n".join(problems)) from None
    except NotInstalledError as error:
        raise NotInstalledError(f"{place}: {slot.name_key}: {error}") from None
    except ValueError as error:
        raise InputError(f"{place}: {slot.name_key}: {error}") from None
    return component


def _explain_parameter(
    slot: Slot, known: list[str], problem: Mapping[str, Any], document: Document
) -> str:
    path = (*slot.parameters_key.split("."), *problem["loc"])
    if problem["type"] != "extra_forbidden":
        return _explain(Config, {**problem, "loc": path}, document)
    taken = ", ".join(name for name in known if name != "config") or "none"
    return (
        f"{document.place(path)}: unknown key '{'.'.join(path)}'. This {slot.family} takes: {taken}"
    )


def files_named(config: Config | Settings) -> list[str]:
    """The files that a config names, or some settings do."""
    if isinstance(config, Config):
        names = [value_at(config, key) for key in FILE_KEYS]
    else:
        names = list(map(flat(config).get, FILE_KEYS))
    return [name for name in names if isinstance(name, str)]


def validate(model: type[M], document: Document) -> M:
    try:
        return model.model_validate(document.data)
    except ValidationError as error:
        problems = [_explain(model, problem, document) for problem in error.errors()]
    if (more := len(problems) - MOST_PROBLEMS_SHOWN) > 0:
        problems[MOST_PROBLEMS_SHOWN:] = [f"and {more} more"]
    raise InputError("\n".join(problems))


def _explain(model: type[BaseModel], problem: Mapping[str, Any], document: Document) -> str:
    path = problem["loc"]
    key, place = ".".join(map(str, path)), document.place(path)
    if place.startswith(f"{document.name}, row "):
        key = str(path[-1])  # a table's row has no keys but its own
    known = dict(parameters(model))
    if problem["type"] == "extra_forbidden":
        return f"{place}: unknown key '{key}'. {_suggestion(path, known)}"
    if problem["type"] == "missing":
        return f"{place}: {key} is missing"
    if problem["type"] == "value_error":
        return ": ".join(filter(None, (place, key, str(problem["ctx"]["error"]))))
    if key == "preset":
        names = ", ".join(CURRENT)
        return f"{place}: preset is {problem['input']!r:.60}, but should be one of {names}"
    cause = "should hold 'key: value' lines" if problem["type"] == "model_type" else problem["msg"]
    cause = cause.replace("Input should", "should").replace("valid tuple", "list, such as [1, 2]")
    cause = cause.partition(", unable to parse")[0]
    bounds = allowed(known[key]) if key in known and problem["type"] != "literal_error" else ""
    if bounds:
        cause += f" (allowed: {bounds})"
    return f"{place}: {key} is {problem['input']!r:.60}, but {cause}"


def _suggestion(path: tuple[str | int, ...], known: Iterable[str]) -> str:
    *parent, word = map(str, path)
    prefix = "".join(f"{part}." for part in parent)
    siblings = [key.removeprefix(prefix).split(".")[0] for key in known if key.startswith(prefix)]
    siblings = list(dict.fromkeys(siblings or ListedEvent.model_fields))
    if prefix + word in SET_ELSEWHERE:
        return SET_ELSEWHERE[prefix + word]
    if word in known:
        return "Write a dotted key as nested sections here."
    close = [prefix + name for name in difflib.get_close_matches(word.lower(), siblings, 1, 0.7)]
    # A key of the same name in another section is seldom meant, if it serves a special case only.
    namesakes = [key for key in known if key.endswith(f".{word}") and not (prefix and key in NEEDS)]
    close = namesakes or close
    close = close or [prefix + name for name in difflib.get_close_matches(word, siblings, 1, 0.5)]
    if close:
        return "Did you mean " + " or ".join(f"'{key}'" for key in close) + "?"
    return f"The keys here are: {', '.join(siblings)}."
