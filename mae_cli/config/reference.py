"""The commented config and the reference page, both made from the parameters' declarations."""

import json
from collections.abc import Collection, Iterator
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from mae_cli.config.defaults import CURRENT, DERIVED, preset
from mae_cli.config.document import is_within, value_at
from mae_cli.config.experiment import Config
from mae_cli.config.uses import DEFAULTS, allowed, parameters

# The keys that people change.
MAIN_KEYS = (
    "preset", "seed", "mechanism", "clock.field_width_s", "s_cells.per_second", "s_cells.columns",
    "s_cells.neuron", "s_cells.noise_mv", "theta.interval_ms", "theta.jitter_ms",
    "synapses.weight",
    "synapses.depression", "learning.synapses", "learning.designed", "playback.speed",
    "playback.reverse", "playback.trials", "playback.control", "sequence.file",
)  # fmt: skip

OWN_NOTES = (
    "  #events:  # Your own notes, in place of the paper's ten. Intensities run from 0 to 1.",
    "  #- {label: C4, onset: 0.0, duration: 0.4, intensity: 0.9}",
    "  #- {label: E4, onset: 0.5, duration: 0.25, intensity: 0.2}",
    "  #- {label: G4, onset: 1.0, duration: 0.5, intensity: 0.5}",
)


def _source(field: FieldInfo) -> str:
    assert isinstance(field.json_schema_extra, dict)
    return str(field.json_schema_extra["source"])


def _typed(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def as_yaml(value: Any) -> str:
    """JSON is YAML too, once the letters that cannot be printed are escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def commented_config(config: Config) -> str:
    """YAML that sets every parameter as `config` does, each with its meaning."""
    head = [
        "# A config for `mae learn`, with every key. Each value stays as it is written here, even",
        "# under another preset or mechanism. Delete those that should follow the preset.",
    ]
    return "\n".join([*head, *_lines(config, "", DEFAULTS, ()), ""])


def short_config(config: Config, given: Collection[str]) -> str:
    """The main keys and the given ones. What depends on the preset is shown, but not set."""
    supplied = {key for name in CURRENT for key in preset(name).values}
    supplied |= {key for name in CURRENT for values in preset(name).when.values() for key in values}
    asked = {key for key in DEFAULTS if any(is_within(own, key) for own in given)}
    head = [
        "# A config for `mae learn`. The preset supplies every key that is not set here.",
        "# To set one that is commented out, remove its #. `mae config` shows them all.",
    ]
    lines = list(_lines(config, "", {*MAIN_KEYS, *asked}, supplied - asked))
    if not {"sequence.file", "sequence.events"} & asked:
        place = next(n for n, line in enumerate(lines) if line.startswith("sequence:")) + 1
        lines[place:place] = OWN_NOTES
    return "\n".join([*head, *lines, ""])


def _lines(
    section: BaseModel, prefix: str, keys: Collection[str], unset: Collection[str]
) -> Iterator[str]:
    values, indent = section.model_dump(mode="json"), "  " * prefix.count(".")
    for name, field in type(section).model_fields.items():
        if isinstance(child := getattr(section, name), BaseModel):
            if inner := list(_lines(child, f"{prefix}{name}.", keys, unset)):
                yield from ([] if indent else [""])
                yield f"{indent}{name}:  # {child.__doc__}"
                yield from inner
        elif prefix + name in keys:
            mark = "# " if prefix + name in unset else ""
            setting = f"{indent}{mark}{name}: {as_yaml(values[name])}"
            notes = "; ".join(filter(None, (_source(field), allowed(field))))
            yield f"{setting:<32}  # {field.description} [{notes}]"


def reference_page() -> str:
    """The text of docs/parameters.md."""
    paper, ensemble, fields = Config(), Config(preset="ensemble"), dict(parameters(Config))
    header = ["| key | paper | ensemble | source | allowed | meaning |", "|---" * 6 + "|"]

    def row(key: str) -> str:
        first, second = _typed(value_at(paper, key)), _typed(value_at(ensemble, key))
        field = fields[key]
        cells = (first, "" if second == first else second, _source(field), allowed(field))
        origin = f" Derived from {DERIVED[key].origin}." if key in DERIVED else ""
        return f"| `{key}` | {' | '.join(cells)} | {field.description}{origin} |"

    rows = [
        "# Parameters",
        "",
        "Generated from the declarations in `mae_cli/config/` by `make docs`. The source column",
        "says whether the `paper` value is the paper's or ours. An empty `ensemble` cell means the",
        "same value; any other is ours. [The model](model.md) gives the equations. For another",
        "preset's values, run `mae config --preset NAME`.",
        "",
        "## The keys that people change",
        "",
        "`mae init` writes these. The other sections have the rest.",
        "",
        *header,
        *map(row, MAIN_KEYS),
    ]
    section = None
    for key in (key for key in fields if key not in MAIN_KEYS):
        if (parent := key.rpartition(".")[0]) != section:
            section = parent
            about = [str(value_at(paper, parent).__doc__), ""] if parent else []
            rows += ["", f"## {parent or 'Top level'}", "", *about, *header]
        rows.append(row(key))
    return "\n".join([*rows, ""])
