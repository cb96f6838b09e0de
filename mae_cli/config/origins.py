"""Where each value of a config came from."""

from collections.abc import Iterator
from typing import Any

from mae_cli.config.derived import DERIVED
from mae_cli.config.experiment import Config, keys_of
from mae_cli.config.keys import value_at
from mae_cli.config.presets import Layer, Preset, chosen, holds, preset, versions_of
from mae_cli.config.reference import DEFAULTS
from mae_cli.config.yaml_text import Document


def origins(document: Document) -> dict[str, str]:
    """For every key of a valid config."""
    given = keys_of(document.data)
    found = _supplied(Config.layers(document.data))
    found["preset"] = chosen(given)[1]
    for key in DEFAULTS:
        if key in given or any(given_key.startswith(f"{key}.") for given_key in given):
            found[key] = document.place(tuple(key.split(".")))
    return found


def stored_origins(config: Config) -> dict[str, str]:
    """Where each value of a stored run came from.

    A run holds values alone, so one that equals the preset's is taken to be the preset's.
    """
    meant = preset_meant(config)
    found = _supplied([*meant.layers(stored_conditions(config, meant))])
    return found | dict.fromkeys(["preset", *unusual_keys(config)], "set for this run")


def unusual_keys(config: Config) -> list[str]:
    """The keys whose values differ from those that the config's preset would give."""
    meant = preset_meant(config)
    derived = {key: derivation.value(config) for key, derivation in DERIVED.items()}
    usual = DEFAULTS | derived | meant.beside(stored_conditions(config, meant))
    return [key for key in DEFAULTS if key != "preset" and value_at(config, key) != usual[key]]


def _supplied(layers: list[Layer]) -> dict[str, str]:
    found = dict.fromkeys(DEFAULTS, "default")
    found |= {key: f"derived from {derivation.origin}" for key, derivation in DERIVED.items()}
    return found | {key: origin for origin, values in layers for key in values if key in found}


def preset_meant(config: Config) -> Preset:
    """A run of an earlier release says `paper`, say, and means what is now `paper-0.2`."""

    def agreement(candidate: Preset) -> int:
        values = DEFAULTS | candidate.beside(stored_conditions(config, candidate))
        return sum(value_at(config, key) == value for key, value in values.items())

    return max(map(preset, versions_of(config.preset)), key=agreement)


def stored_conditions(config: Config, meant: Preset) -> dict[str, Any]:
    """The values that a preset's conditions test. Only a key with no default shows it was given."""
    keys = (condition.partition("=")[0] for condition in meant.when)
    values = {key: value_at(config, key) for key in keys}
    return {key: values[key] for key in values if DEFAULTS[key] is None or key not in meant.when}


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
