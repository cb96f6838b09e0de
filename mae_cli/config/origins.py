"""Where each value of a config came from, and so which values follow when a key is set anew."""

from typing import Any

from mae_cli.config.components import SLOTS
from mae_cli.config.defaults import DERIVED, Layer, Preset, chosen, fits, preset, versions_of
from mae_cli.config.document import (
    Document,
    Settings,
    dotted,
    flat,
    is_within,
    merged,
    nested,
    value_at,
    with_settings,
    with_values,
)
from mae_cli.config.experiment import Config, keys_of
from mae_cli.config.loading import announce, resolve
from mae_cli.config.uses import DEFAULTS


def origins(document: Document) -> dict[str, str]:
    """For every key of a valid config."""
    given = keys_of(document.data)
    found = _supplied(Config.layers(document.data))
    found["preset"] = chosen(given)[1]
    for key in DEFAULTS:
        if any(is_within(own, key) for own in given):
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


def changed(config: Config, settings: Settings) -> Config:
    """What the preset supplied, or was derived, follows the new values. The rest stays."""
    given, meant = flat(settings), preset_meant(config)
    conditions = stored_conditions(config, meant)
    before, after = meant.beside(conditions), meant.beside(conditions | given)
    following: dict[str, Any] = {
        key: after.get(key, DEFAULTS[key])
        for key in before | after
        if value_at(config, key) == before.get(key, DEFAULTS[key])
    }
    for slot in SLOTS:
        if slot.name_key in given and given[slot.name_key] != value_at(config, slot.name_key):
            following[slot.parameters_key] = None  # they were another component's
    data = merged(config.model_dump(), nested(following))
    fitted = fits(given, (dotted(data) | given).get, Config.released_values(config.preset))
    data = merged(data, nested({fit.key: fit.value for fit in fitted}))
    result = resolve(with_settings(Document("config", data), settings))
    announce(fitted)
    derived = {
        key: derivation.value(result)
        for key, derivation in DERIVED.items()
        if key not in after | given and value_at(config, key) == derivation.value(config)
    }
    return with_values(result, derived)
