"""Every key with its declaration, and the lists of those that may change, by their `Use`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from mae_cli.config.base import Needs, Section, Use
from mae_cli.config.defaults import FROZEN
from mae_cli.config.document import is_within, value_at
from mae_cli.config.experiment import Config, ModelConfig

SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def parameters(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key, with its declaration."""
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from parameters(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


def allowed(field: FieldInfo) -> str:
    """A parameter's choices or bounds, in words."""
    words = [
        f"{sign} {getattr(bound, name):g}"
        for name, sign in SIGNS.items()
        for bound in field.metadata
        if hasattr(bound, name)
    ]
    for kind in (field.annotation, *get_args(field.annotation)):
        if get_origin(kind) is Literal:
            words += get_args(kind)
    return ", ".join(word for word in words if word not in FROZEN)


def _declarations(section: type[Section], prefix: str = "") -> Iterator[tuple[str, Use, Needs]]:
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from _declarations(type(field.default), f"{prefix}{name}.")
            continue
        declared: dict[type, Any] = {Use: section.use, Needs: Needs(section.needs)}
        declared |= {type(item): item for item in field.metadata}
        yield prefix + name, declared[Use], declared[Needs]


FIELDS = dict(parameters(Config))
DEFAULTS: dict[str, Any] = {key: field.default for key, field in FIELDS.items()}
USES = {key: use for key, use, _ in _declarations(Config)}
NEEDS = {key: needs.conditions for key, _, needs in _declarations(Config) if needs.conditions}


def _keys_where(test: Callable[[Use], object]) -> tuple[str, ...]:
    return tuple(key for key, use in USES.items() if test(use))


def _is_fixed_by_learning(use: Use) -> bool:
    return Use.FIXED in use or not use & (Use.PLAYBACK | Use.READING)


def _is_shared(use: Use) -> bool:
    if Use.REPLAY in use and Use.FIXED not in use:
        return False
    return Use.LEARNING in use


FIXED_BY_LEARNING = _keys_where(_is_fixed_by_learning)
SHARED_BY_SEQUENCES = _keys_where(_is_shared)  # of one network
# These describe the cells and synapses, and so decide which weight suits them.
CIRCUIT = _keys_where(lambda use: use & Use.CELLS and Use.PROTOCOL not in use)
# These are the conditions of one playback, such as its speed or any damage.
REPLAY_CONDITIONS = _keys_where(lambda use: use == Use.REPLAY)
# Configs that differ only in these sections share one wiring.
SECTIONS_AFTER_LEARNING = tuple(
    name
    for name in Config.model_fields
    if not any(
        key.partition(".")[0] == name for key in USES if USES[key] & (Use.LEARNING | Use.INPUT)
    )
)
READING_SECTIONS = tuple(
    dict.fromkeys(key.partition(".")[0] for key in _keys_where(lambda use: use == Use.READING))
)
# The names within `clock.recorded` that say how to read its file.
RECORDING_OPTIONS = {
    key.removeprefix("clock.recorded.")
    for key in USES
    if key.startswith("clock.recorded.") and Use.INPUT in USES[key]
}


def is_replay_condition(key: str) -> bool:
    """Whether a key is one of REPLAY_CONDITIONS, lies within one, or is a section of them alone."""
    own = related_to(key)
    return bool(own) and all(name in REPLAY_CONDITIONS for name in own)


def related_to(key: str) -> list[str]:
    """The declared keys that a key is, lies within, or is a section of."""
    return [name for name in USES if is_within(key, name) or is_within(name, key)]


def differing(keys: Iterable[str], one: ModelConfig, other: ModelConfig) -> list[str]:
    return [key for key in keys if value_at(one, key) != value_at(other, key)]


def is_idle(config: ModelConfig, key: str) -> bool:
    """Whether a key does nothing, since the part of the model that it is for is not in use."""
    return key in NEEDS and not any(_holds(config, condition) for condition in NEEDS[key])


def _holds(config: ModelConfig, condition: str) -> bool:
    key, _, wanted = condition.partition("=")
    value = value_at(config, key)
    return value == wanted if wanted else bool(value)
