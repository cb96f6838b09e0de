"""The commented config and the reference page, both made from the parameters' declarations."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from mae_cli.config.experiment import Config

SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def parameters(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key, with its declaration."""
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from parameters(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


def value_at(config: BaseModel, key: str) -> Any:
    value: Any = config
    for part in key.split("."):
        value = value[part] if isinstance(value, dict) else getattr(value, part)
    return value


def allowed(field: FieldInfo) -> str:
    """A parameter's choices or bounds, in words."""
    for kind in (field.annotation, *get_args(field.annotation)):
        if get_origin(kind) is Literal:
            return ", ".join(get_args(kind))
    return ", ".join(
        f"{sign} {getattr(bound, name):g}"
        for name, sign in SIGNS.items()
        for bound in field.metadata
        if hasattr(bound, name)
    )


def _source(field: FieldInfo) -> str:
    assert isinstance(field.json_schema_extra, dict)
    return str(field.json_schema_extra["source"])


def _typed(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def commented_config(config: Config) -> str:
    """YAML that sets every parameter as `config` does, each with its meaning."""

    def lines(section: BaseModel, indent: str) -> Iterator[str]:
        values = section.model_dump(mode="json")
        for name, field in type(section).model_fields.items():
            if isinstance(child := getattr(section, name), BaseModel):
                yield from ([] if indent else [""])
                yield f"{indent}{name}:  # {child.__doc__}"
                yield from lines(child, indent + "  ")
            else:
                setting = f"{indent}{name}: {json.dumps(values[name], ensure_ascii=False)}"
                notes = "; ".join(filter(None, (_source(field), allowed(field))))
                yield f"{setting:<32}  # {field.description} [{notes}]"

    head = "# A config for `mae learn`. A key that you delete takes the value of the preset."
    return "\n".join([head, *lines(config, ""), ""])


def reference_page() -> str:
    """The text of docs/parameters.md."""
    paper, ensemble = Config(), Config(preset="ensemble")
    rows = [
        "# Parameters",
        "",
        "Generated from the declarations in `mae_cli/config/` by `make docs`. The source column",
        "says whether the `paper` value is the paper's or ours. An empty `ensemble` cell means the",
        "same value; any other is ours. [The model](model.md) gives the equations. For another",
        "preset's values, run `mae init my.yaml --preset NAME`.",
    ]
    section = None
    for key, field in parameters(Config):
        if (parent := key.rpartition(".")[0]) != section:
            section = parent
            about = [str(value_at(paper, parent).__doc__), ""] if parent else []
            rows += ["", f"## {parent or 'Top level'}", "", *about]
            rows += ["| key | paper | ensemble | source | allowed | meaning |", "|---" * 6 + "|"]
        first, second = _typed(value_at(paper, key)), _typed(value_at(ensemble, key))
        cells = (first, second * (second != first), _source(field), allowed(field))
        rows.append(f"| `{key}` | {' | '.join(cells)} | {field.description} |")
    return "\n".join([*rows, ""])
