"""Dotted keys, such as `theta.peak`, and the nested sections that they stand for."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

ConfigType = TypeVar("ConfigType", bound=BaseModel)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `changes` over `base`, section by section."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into sections: `{"a.b": 1}` becomes `{"a": {"b": 1}}`."""
    data: dict[str, Any] = {}
    for key, value in settings.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        data = merged(data, value)
    return data


def dotted(data: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn sections into dotted keys: `{"a": {"b": 1}}` becomes `{"a.b": 1}`."""
    settings = {}
    for key, value in data.items():
        if isinstance(value, Mapping):
            settings.update(dotted(value, f"{prefix}{key}."))
        else:
            settings[f"{prefix}{key}"] = value
    return settings


def value_at(config: Any, key: str) -> Any:
    """The value of a dotted key, in a config or in nested dicts."""
    value = config
    for part in key.split("."):
        value = value[part] if isinstance(value, dict) else getattr(value, part)
    return value


def with_values(config: ConfigType, values: Mapping[str, Any]) -> ConfigType:
    """A copy of a config with some dotted keys changed. Nothing is checked or derived again."""
    updates: dict[str, Any] = {}
    for key, value in values.items():
        name, _, inner = key.partition(".")
        section = updates.get(name, getattr(config, name))
        updates[name] = with_values(section, {inner: value}) if inner else value
    return config.model_copy(update=updates)
