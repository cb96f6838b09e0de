"""What every section of a config is made from."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """Immutable, with no unknown keys and no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def paper(default: Any, description: str, **bounds: Any) -> Any:
    """A parameter whose default the paper gives."""
    return Field(default, description=description, json_schema_extra={"source": "paper"}, **bounds)


def ours(default: Any, description: str, **bounds: Any) -> Any:
    """A parameter that the paper leaves open, or does not have."""
    return Field(default, description=description, json_schema_extra={"source": "ours"}, **bounds)
