"""The registry of the model's replaceable components, and of added scores.

A config names a component and never a module. The name is looked up among the classes that were
registered in this process, and then among the entry points of the installed packages.
"""

import importlib
import pkgutil
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from itertools import chain
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from mae_cli._util.messages import InputError, log
from mae_cli.config.document import value_at
from mae_cli.config.experiment import ModelConfig
from mae_cli.config.plugins import note_registrar, registrars

C = TypeVar("C", bound=Callable[..., Any])
SCORE = "score"
FAMILIES = {  # the modules of each: the first has the base, and any may register members
    "clock": ("mae_cli.model.clock.base", "mae_cli.model.clock.kinds"),
    "rhythm": ("mae_cli.model.cells.rhythms",),
    "neuron": ("mae_cli.model.cells.neurons",),
    "synapse": ("mae_cli.model.cells.synapses",),
    "gamma_cell": ("mae_cli.model.cells.gamma_cells",),
    "rule": ("mae_cli.model.learning.rules",),
    "control": ("mae_cli.model.controls",),
}
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
_registered: dict[tuple[str, str], type["Component"]] = {}
_origins: dict[tuple[str, str], type] = {}  # the classes as they were given
added_scores: dict[str, Callable[..., Any]] = {}


class Component(BaseModel):
    """What all families share. A subclass's annotated attributes are its parameters."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True
    )

    config: ModelConfig = Field(exclude=True, repr=False)

    def check(self) -> None:
        """Raise ValueError if this component cannot work with `self.config`."""

    def missing(self, method: str) -> Exception:
        return InputError(
            f"the component {type(self).__name__} has no `{method}` method, which it needs"
        )


class NotInstalledError(InputError):
    """A config or a run names a component that cannot be found."""


def register(family: str, name: str) -> Callable[[C], C]:
    """A decorator that makes a class available to configs, or adds a score to every study.

    Args:
        family: "clock", "rhythm", "neuron", "synapse", "gamma_cell", "rule" or "control". The
            class derives from that family's base, such as `Clock`, or is given it here. Or else
            "score", for a function that takes a `Run` and a trial's number, and gives a number
            or None.
        name: What configs call it: letters, digits, `_` and `-`. Registering a name again
            replaces the earlier class, as when a notebook cell is run twice; the built-in
            names cannot be replaced.

    Examples:
        >>> import mae_cli as mae
        >>> @mae.register("control", "silence")
        ... class Silence(mae.Control):
        ...     def spikes(self, cells, steps, stream):
        ...         return cells[:0], steps[:0]
        >>> mae.score(mae.play(mae.learn(), control="silence")).gamma_spikes
        0
    """
    if family not in (*FAMILIES, SCORE):
        known = ", ".join((*FAMILIES, SCORE))
        raise InputError(f"register: no family '{family}'; choose from {known}")
    if not NAME.fullmatch(name) or name == "none":
        raise InputError(f"register: '{name}' cannot be a name; use letters, digits, _ and -")

    def add(given: C) -> C:
        if family == SCORE:
            pkgutil.resolve_name("mae_cli.analysis.added_scores:check_score")(name, given)
            added_scores[name] = given
            note_registrar(family, name)
            return given
        if not isinstance(given, type):
            raise InputError(f"register: the {family} '{name}' should be a class")
        if not _is_built_in(given):
            _load_built_in(family)
            if _is_built_in(_origins.get((family, name))):
                raise InputError(
                    f"register: the {family} '{name}' is built in; choose another name"
                )
        _registered[family, name] = _with_base(family, given)
        _origins[family, name] = given
        note_registrar(family, name)
        return given

    return add


def find(family: str, name: str) -> type[Component]:
    """The class of a name. Only its entry point is imported, so no other package can harm it."""
    _load_built_in(family)
    if (family, name) not in _registered and (entries := _entry_points(family, name)):
        if len({entry.value for entry in entries}) > 1:
            packages = [str(_package(entry)) for entry in entries]
            log.warning(
                f"the {family} '{name}' is in the packages {' and '.join(packages)}; that of "
                f"{packages[0]} is used. To use another, uninstall {packages[0]}"
            )
        _load_entry(family, entries[0])
    if (family, name) not in _registered:
        known = ", ".join(f"'{other}'" for other in names(family))
        raise NotInstalledError(f"there is no {family} '{name}'; choose from {known}")
    return _registered[family, name]


def make(family: str, name: str, parameters: Mapping[str, Any], config: Any) -> Any:
    return find(family, name).model_validate({**parameters, "config": config})


def names(family: str) -> list[str]:
    _load_built_in(family)
    installed = metadata.entry_points(group=f"mae.{family}").names
    return sorted({name for kind, name in _registered if kind == family} | installed)


def package_of(family: str, name: str) -> str | None:
    """The distribution that provides a component; None if it is built in or only registered."""
    origin = _origins.get((family, name))
    return None if _is_built_in(origin) else _provider(family, name, origin)


@cache  # looking reads a file of every installed package; a new `origin` looks again
def _provider(family: str, name: str, origin: type | None) -> str | None:
    """The first entry point's, unless another's module was imported and registered the name."""
    entries = _entry_points(family, name)
    imported = [entry for entry in entries if origin and entry.module == origin.__module__]
    return _package((imported or entries)[0]) if entries else None


def _entry_points(family: str, name: str) -> list[metadata.EntryPoint]:
    """The entry points of a name, sorted by package so that every machine has one order."""
    entries = metadata.entry_points(group=f"mae.{family}", name=name)
    return sorted(entries, key=lambda entry: _package(entry) or "")


def _package(entry: metadata.EntryPoint) -> str | None:
    return entry.dist.name if entry.dist else None


def as_given(family: str, name: str) -> Any:
    return added_scores.get(name) if family == SCORE else _origins.get((family, name))


def is_built_in(family: str, name: str) -> bool:
    return _is_built_in(_origins.get((family, name)))


def is_local(family: str, name: str) -> bool:
    """Whether another process would fail to find a component by its name."""
    if registrars.get((family, name)):
        return False
    return family == SCORE or not (is_built_in(family, name) or package_of(family, name))


def _is_built_in(given: type | None) -> bool:
    return given is not None and given.__module__ in chain(*FAMILIES.values())


@cache
def _load_built_in(family: str) -> None:
    for module in FAMILIES[family]:
        importlib.import_module(module)


def _load_entry(family: str, entry: metadata.EntryPoint) -> None:
    try:
        given = entry.load()
    except Exception as error:  # another package's code may fail in any way
        raise InputError(
            f"the {family} '{entry.name}' ({entry.value}) cannot be loaded: "
            f"{type(error).__name__}: {error}"
        ) from error
    if isinstance(given, type):  # a module has registered its own classes by now
        register(family, entry.name)(given)


def _with_base(family: str, given: type) -> type[Component]:
    protocol = importlib.import_module(FAMILIES[family][0])
    base: type[Component] = getattr(protocol, family.title().replace("_", ""))
    if issubclass(given, base):
        return given
    if issubclass(given, Component):
        raise InputError(f"register: {given.__name__} is not a {family}, but of another family")
    return type(given.__name__, (given, base), {"__module__": given.__module__})


@dataclass(frozen=True)
class Slot:
    family: str
    name_key: str
    parameters_key: str

    def name(self, config: ModelConfig) -> str | None:
        return value_at(config, self.name_key)

    def make(self, config: ModelConfig) -> Any:
        parameters = value_at(config, self.parameters_key)
        return make(self.family, str(self.name(config)), parameters, config)


class _RuleSlot(Slot):
    def name(self, config: ModelConfig) -> str | None:
        return config.learning.rule_name


CLOCK = Slot("clock", "clock.kind", "clock.parameters")
RHYTHM = Slot("rhythm", "mechanism", "mechanism_parameters")
NEURON = Slot("neuron", "s_cells.neuron", "s_cells.parameters")
SYNAPSE = Slot("synapse", "synapses.model", "synapses.parameters")
GAMMA_CELL = Slot("gamma_cell", "gamma_cells.model", "gamma_cells.parameters")
RULE = _RuleSlot("rule", "learning.rule", "learning.parameters")
CONTROL = Slot("control", "playback.control", "playback.parameters")
PARTS = (NEURON, SYNAPSE, GAMMA_CELL)  # these have a state, and are compiled
SLOTS = (CLOCK, RHYTHM, *PARTS, RULE, CONTROL)


def filled(config: ModelConfig) -> Iterator[tuple[Slot, str]]:
    """Each slot that names a component, with that name."""
    for slot in SLOTS:
        if (name := slot.name(config)) is not None:
            yield slot, name


def is_stock(config: ModelConfig) -> bool:
    """Whether every component that a config names is built in."""
    return all(is_built_in(slot.family, name) for slot, name in filled(config))
