"""A whole config, and the part of it that playback may see."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from mae_cli.config.base import Parameters, Section, ours, own_parameters, paper
from mae_cli.config.circuit import (
    ClockSettings,
    Coupling,
    GammaCells,
    GammaRhythm,
    SCells,
    Synapses,
    Theta,
)
from mae_cli.config.keys import dotted, merged, nested
from mae_cli.config.presets import brought_by, preset_values
from mae_cli.config.protocol import (
    DamageSettings,
    Decoder,
    Learning,
    Notes,
    PlaybackSettings,
    Record,
    Scoring,
    Sensory,
)
from mae_cli.config.source import Source
from mae_cli.config.upgrade import values_for_older

# Sections that learning never reads: configs that differ only in these share one wiring.
PLAYBACK_SECTIONS = (
    "playback",
    "damage",
    "synapses",
    "gamma_cells",
    "coupling",
    "decoder",
    "notes",
    "scoring",
)


class ModelConfig(Section):
    """Everything but the sequence, so that playback and decoding cannot see the target."""

    preset: Literal["paper", "ensemble", "recorded", "paper-0.2", "paper-0.1", "ensemble-0.1"] = (
        ours(
            "paper",
            "Supplies the defaults. Unless it is given, a sequence file makes it ensemble, and a "
            "recorded clock makes it recorded.",
        )
    )
    seed: int = ours(0, "Root of every random stream.", ge=0, lt=2**63)
    dt_ms: float = paper(0.1, "Euler time step.", ge=0.001, le=1)
    mechanism: str = paper(
        "theta",
        "What synchronises equal S cells: theta, periodic_gamma, noisy_gamma, coupling, or a "
        "rhythm of your own.",
    )
    mechanism_parameters: Parameters = own_parameters("a rhythm")
    clock: ClockSettings = ClockSettings()
    s_cells: SCells = SCells()
    theta: Theta = Theta()
    gamma_rhythm: GammaRhythm = GammaRhythm()
    coupling: Coupling = Coupling()
    synapses: Synapses = Synapses()
    gamma_cells: GammaCells = GammaCells()
    sensory: Sensory = Sensory()
    learning: Learning = Learning()
    playback: PlaybackSettings = PlaybackSettings()
    damage: DamageSettings = DamageSettings()
    decoder: Decoder = Decoder()
    notes: Notes = Notes()
    scoring: Scoring = Scoring()
    record: Record = Record()

    def steps(self, ms: float) -> int:
        """The one place where a time becomes a number of steps."""
        return round(ms / self.dt_ms)

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        name = data.get("preset") or _default_preset(data)
        # A section that is left empty in YAML, its keys commented out, reads as null.
        given = {k: v for k, v in data.items() if v is not None or not cls._is_section(k)}
        signals = _gives(given, "sequence", "signals")
        defaults = preset_values(str(name), str(given.get("mechanism")), signals)
        defaults |= brought_by(dotted(given)) | values_for_older(cls, given)
        return merged(nested(defaults), given) | {"preset": name}

    @classmethod
    def _is_section(cls, key: str) -> bool:
        field = cls.model_fields.get(key)
        return field is not None and isinstance(field.default, Section)

    @model_validator(mode="after")
    def _can_be_integrated(self) -> Self:
        s = self.s_cells
        fastest = min(
            s.tau_ms * (1 - s.tau_spread) / (1 + self.theta.peak),
            self.gamma_cells.tau_ms,
            self.synapses.tau_off_ms,
            self.coupling.excitation_ms,
            self.coupling.inhibition_ms,
        )
        if self.dt_ms > fastest / 2:
            raise ValueError(
                f"dt_ms {self.dt_ms:g} is too coarse to be stable: the fastest time constant is "
                f"{fastest:.3g} ms, so dt_ms must be at most {fastest / 2:.3g}"
            )
        return self


def _default_preset(data: Mapping[str, Any]) -> str:
    if _gives(data, "clock", "recording"):
        return "recorded"
    return "ensemble" if _gives(data, "sequence", "file") else "paper"


def _gives(data: Mapping[str, Any], section: str, key: str) -> bool:
    values = data.get(section)
    return bool(values.get(key) if isinstance(values, Mapping) else getattr(values, key, None))


class Config(ModelConfig):
    """An experiment: the sequence, and the model that learns and replays it."""

    sequence: Source = Source()

    def without_sequence(self) -> ModelConfig:
        return ModelConfig(**{name: getattr(self, name) for name in ModelConfig.model_fields})
