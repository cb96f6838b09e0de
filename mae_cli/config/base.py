"""What every section of a config is made from."""

import json
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, JsonValue

TimeUnit = Literal["s", "ms", "us", "min"]


class Section(BaseModel):
    """Immutable, with no unknown keys and no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class FrozenValues(dict[str, Any]):
    """A dict that can be hashed, as a config must be."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(json.dumps(self, sort_keys=True))

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, handler: Callable[[Any], Any]) -> Any:
        """So that the JSON schema can show one as a default."""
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


def paper(default: Any, description: str, **bounds: Any) -> Any:
    """A parameter whose default the paper gives."""
    return Field(default, description=description, json_schema_extra={"source": "paper"}, **bounds)


def ours(default: Any, description: str, **bounds: Any) -> Any:
    """A parameter that the paper leaves open, or does not have."""
    return Field(default, description=description, json_schema_extra={"source": "ours"}, **bounds)
