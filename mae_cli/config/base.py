"""What every section of a config is made from."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, JsonValue

TimeUnit = Literal["s", "ms", "us", "min"]


class Use(Flag):
    """Which steps of a run read a key. `uses.py` derives from this what may change, and when."""

    INPUT = auto()  # it says which file to read, or how
    LEARNING = auto()
    PLAYBACK = auto()
    READING = auto()  # turning γ spikes into notes, and scoring those
    # These two say more about a key that one of the steps reads.
    FIXED = auto()  # the wiring names S cells by number, and this decides which cell a number is
    PROTOCOL = auto()  # it says what is done with the circuit, and not what the circuit is like

    CELLS = LEARNING | PLAYBACK
    LAYOUT = LEARNING | PLAYBACK | FIXED
    REPLAY = PLAYBACK | PROTOCOL
    SETUP = LAYOUT | PROTOCOL
    SESSION = CELLS | PROTOCOL
    RECORDING = INPUT | SETUP


@dataclass(frozen=True)
class Needs:
    """Conditions without which a key does nothing. Each is KEY=VALUE, or a KEY that is set."""

    conditions: tuple[str, ...]


class Section(BaseModel):
    """A group of keys. It is immutable, and admits no unknown key, NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    # These hold for each of the section's keys that does not declare its own.
    use: ClassVar[Use] = Use.CELLS
    needs: ClassVar[tuple[str, ...]] = ()


class FrozenValues(dict[str, Any]):
    """A dict that can be hashed, as a config must be."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(json.dumps(self, sort_keys=True))

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, handler: Callable[[Any], Any]) -> Any:
        """Describe this type as a dict, so that the JSON schema can show one as a default."""
        return handler(dict[str, Any])


def _as_json(values: Any) -> Any:
    """An empty section reads as null, and Python's tuples and NumPy's numbers become JSON's."""
    if values is None:
        return {}
    try:
        return json.loads(json.dumps(values, default=lambda value: value.tolist()))
    except (AttributeError, TypeError):
        raise ValueError("only numbers, text, lists and mappings can be parameters") from None


# A component's own parameters. The component validates them, since it may not be installed.
Parameters = Annotated[
    dict[str, JsonValue], BeforeValidator(_as_json), AfterValidator(FrozenValues)
]


def own_parameters(whose: str) -> Any:
    description = f"Parameters of {whose} that you added; the built-in ones take none."
    return ours(FrozenValues(), description)


def _declared(
    source: str, default: Any, description: str, use: Use | None = None, **bounds: Any
) -> Any:
    """`needs` may stand among the bounds."""
    needs = bounds.pop("needs", ())
    field = Field(default, description=description, json_schema_extra={"source": source}, **bounds)
    if use:
        field.metadata.append(use)
    if needs:
        field.metadata.append(Needs(needs))
    return field


paper = partial(_declared, "paper")  # declares a parameter whose default the paper gives
ours = partial(_declared, "ours")  # and one that the paper leaves open, or does not have
