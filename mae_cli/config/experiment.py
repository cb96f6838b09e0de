"""A whole config, and the part of it that playback may see."""

import unicodedata
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from mae_cli.config.base import Parameters, Section, Use, ours, own_parameters, paper
from mae_cli.config.circuit import (
    ClockSettings,
    Coupling,
    GammaCells,
    GammaRhythm,
    SCells,
    Synapses,
    Theta,
)
from mae_cli.config.defaults import (
    DERIVED,
    STEPS_A_TIME_CONSTANT,
    Fit,
    Layer,
    Lookup,
    PresetName,
    chosen,
    fastest_time_constant,
    fits,
    longest_step_ms,
    preset,
    versions_of,
)
from mae_cli.config.document import dotted, merged, nested, value_at
from mae_cli.config.protocol import (
    DamageSettings,
    Decoder,
    Learning,
    Notes,
    PlaybackSettings,
    Record,
    Scoring,
    Sensory,
    Source,
)
from mae_cli.config.upgrade import values_for_older

LONGEST_CUE = 200


class ModelConfig(Section):
    """Everything but the sequence, so that playback and decoding cannot see the target."""

    preset: PresetName = ours(
        "paper",
        "Supplies the defaults. Unless it is given, a sequence file makes it ensemble, and a "
        "recorded clock makes it recorded.",
        use=Use.SETUP,
    )
    seed: int = ours(0, "Root of every random stream.", ge=0, lt=2**63, use=Use.SETUP)
    cue: str | None = ours(
        None,
        "The sequence's name in a network of several. It sets which P cell drives which S cell.",
        use=Use.SESSION,
    )
    engine: Literal["fast", "plain"] = ours(
        "fast",
        "fast compiles model/equations.py. plain runs it in Python, as a slow check.",
        use=Use.SESSION,
    )
    dt_ms: float = paper(0.1, "The time step.", ge=0.001, le=1)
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

    @field_validator("cue", mode="before")
    @classmethod
    def _is_a_name(cls, cue: Any) -> Any:
        if isinstance(cue, bool) or not isinstance(cue, str | int):
            return cue
        name = unicodedata.normalize("NFC", str(cue))
        if not (name.isprintable() and 0 < len(name) <= LONGEST_CUE and name == name.strip()):
            raise ValueError(f"give 1 to {LONGEST_CUE} printable letters, with no space at an end")
        return name

    def steps(self, ms: float) -> int:
        """The one place where a time becomes a number of steps."""
        return round(ms / self.dt_ms)

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        # A section that is left empty in YAML, its keys commented out, reads as null.
        given = {k: v for k, v in data.items() if v is not None or not cls._is_section(k)}
        defaults = {key: value for _, values in cls.layers(given) for key, value in values.items()}
        name = given.get("preset") or chosen(keys_of(given))[0]
        return merged(nested(defaults), given) | {"preset": name}

    @classmethod
    def layers(cls, given: Mapping[str, Any]) -> list[Layer]:
        """What lies between the keys' defaults and the values that are given. A later one wins."""
        keys = keys_of(given)
        older = ("as in the release that wrote this config", values_for_older(cls, given))
        fitted = [(f"changed to fit {fit.cause}", {fit.key: fit.value}) for fit in cls.fits(given)]
        return [*preset(chosen(keys)[0]).layers(keys), older, *fitted]

    @classmethod
    def fits(cls, given: Mapping[str, Any]) -> list[Fit]:
        """The preset's values that must give way to those that are given."""
        keys = keys_of(given)
        name = chosen(keys)[0]
        return fits(keys, cls._lookup(preset(name).beside(keys) | keys), cls.released_values(name))

    @classmethod
    def released_values(cls, name: str) -> list[Lookup]:
        """A preset's values in each earlier release, from the newest."""
        return [cls._lookup(preset(version).values) for version in versions_of(name)[1:]]

    @classmethod
    def _lookup(cls, values: Mapping[str, Any]) -> Lookup:
        def value(key: str) -> Any:
            name, _, inner = key.partition(".")
            default = cls.model_fields[name].default
            return values.get(key, getattr(default, inner) if inner else default)

        return value

    @classmethod
    def _is_section(cls, key: str) -> bool:
        field = cls.model_fields.get(key)
        return field is not None and isinstance(field.default, Section)

    @model_validator(mode="after")
    def _derive(self) -> Self:
        missing = {}
        for key, derivation in DERIVED.items():
            name = key.removeprefix("notes.")
            if name not in self.notes.model_fields_set:
                missing[name] = derivation.value(self)
        if missing:  # it is frozen, but is not yet in anyone's hands
            object.__setattr__(self, "notes", self.notes.model_copy(update=missing))
        return self

    @model_validator(mode="after")
    def _can_be_integrated(self) -> Self:
        fastest_ms, _ = fastest_time_constant(lambda key: value_at(self, key))
        if self.dt_ms > fastest_ms / STEPS_A_TIME_CONSTANT:
            raise ValueError(
                f"dt_ms {self.dt_ms:g} is too coarse to be stable, as the fastest time constant is "
                f"{fastest_ms:.3g} ms; set dt_ms={longest_step_ms(fastest_ms):g} or less"
            )
        return self


def keys_of(data: Mapping[str, Any]) -> dict[str, Any]:
    """The values that a config gives, by dotted key. A section may be given ready-made."""
    return dotted({k: dict(own) if isinstance(own, Section) else own for k, own in data.items()})


class Config(ModelConfig):
    """An experiment: the sequence, and the model that learns and replays it."""

    sequence: Source = Source()

    def without_sequence(self) -> ModelConfig:
        """The same values, which need no second check, in a type that has no sequence."""
        values = {name: getattr(self, name) for name in ModelConfig.model_fields}
        return ModelConfig.model_construct(**values)
