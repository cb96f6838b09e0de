"""What a run depends on, as digests. A sweep reuses a finished run whose digest is unchanged."""

import hashlib
import inspect
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from mae_cli import __version__
from mae_cli.config import components, plugins
from mae_cli.config.experiment import Config
from mae_cli.config.upgrade import ADDED_AFTER, as_in_release
from mae_cli.config.uses import SECTIONS_AFTER_LEARNING
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.spikes.reading import files_version
from mae_cli.model import source


def learned_digests(config: Config, target: Reading | None) -> tuple[str, str]:
    """A digest of all that learning depends on, and one of all that the scores depend on."""
    values, version = _as_first_released(config)
    sequence = values.pop("sequence")
    # A file counts by its events, so a moved file changes nothing and an edited one does.
    heard = _json(sequence) if target is None else digest(repr(target.events))
    if target and config.sequence.others:
        heard += _json([sequence["others"], sequence["pattern"]])
    if target and target.signals:
        arrays = target.signals.times_s, target.signals.values
        heard += digest(*(array.tobytes().hex() for array in arrays))
    if config.clock.recording:
        heard += files_version(Path(config.clock.recording), config.clock.recorded)
    after_learning = {
        own: values.pop(own) for own in list(values) if own in SECTIONS_AFTER_LEARNING
    }
    learning = digest(version, heard, _json(values))
    return learning, digest(learning, _json(after_learning))


def played_digest(network: str, config: Config, *others: str) -> str:
    """A digest of a playback of a network, which is given by a digest of its own."""
    values = as_in_release(config, "0.3")
    version, values = ("0.3.0", values) if values else (__version__, config.model_dump(mode="json"))
    return digest(network, version, _json(values), *others)


def added_code() -> list[str]:
    """The text of the plug-ins and their modules, so that an edit of one is noticed."""
    texts = [plugin.source for plugin in plugins.loaded()]
    for name, function in components.added_scores.items():
        with suppress(OSError, TypeError):  # a point's own digest covers one that has no file
            texts.append(name + inspect.getsource(function))
    return texts + [module.text for plugin in plugins.loaded() for module in plugin.modules]


def _as_first_released(config: Config) -> tuple[dict[str, Any], str]:
    """Settings that an earlier release could run give the same spikes, and so keep its digests."""
    for release in reversed(ADDED_AFTER):  # from the oldest
        if values := as_in_release(config, release):
            return values, f"{release}.0"
    return config.model_dump(mode="json"), __version__


def _json(values: Any) -> str:
    return to_json(values).decode()


def digest(*parts: str) -> str:
    """A digest of some texts, and of any edits to the model's equations."""
    return hashlib.sha256("\n".join([*parts, *source.edits().values()]).encode()).hexdigest()[:20]
