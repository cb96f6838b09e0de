"""Reading a stored playback's spikes with other settings."""

from dataclasses import replace

from mae_cli._util.messages import InputError
from mae_cli.config.document import Document
from mae_cli.config.experiment import ModelConfig
from mae_cli.config.loading import Settings, validate, with_settings
from mae_cli.config.uses import READING_SECTIONS
from mae_cli.storage.run import Run, named_after


def reread(run: Run, settings: Settings) -> Run:
    playback = run.played()
    stored = Document("config", playback.network.config.model_dump())
    config = validate(ModelConfig, with_settings(stored, settings))
    for key in settings:
        if key.partition(".")[0] not in READING_SECTIONS:
            raise InputError(
                f"--set {key}: analysis can change only {', '.join(READING_SECTIONS)}; learn or "
                "play again"
            )
    playback = replace(playback, network=replace(playback.network, config=config))
    return named_after(replace(run, playback=playback), run)
