"""Setting keys anew in a config that already has every value, as a stored run's does."""

from typing import Any

from mae_cli.config.derived import DERIVED
from mae_cli.config.experiment import Config
from mae_cli.config.fitting import fits
from mae_cli.config.keys import dotted, merged, nested, value_at, with_values
from mae_cli.config.loading import Settings, announce, resolve, with_settings
from mae_cli.config.origins import preset_meant, stored_conditions
from mae_cli.config.reference import DEFAULTS
from mae_cli.config.slots import SLOTS
from mae_cli.config.yaml_text import Document


def changed(config: Config, settings: Settings) -> Config:
    """What the preset supplied, or was derived, follows the new values. The rest stays."""
    given, meant = dotted(nested(settings)), preset_meant(config)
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
