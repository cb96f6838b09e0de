"""Parameters of the cells, rhythms and synapses. A preset may replace the defaults."""

from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import FiniteFloat, TypeAdapter, field_validator, model_validator

from mae_cli._util import limits
from mae_cli._util.messages import parse_range
from mae_cli.config.base import (
    FrozenValues,
    Parameters,
    Section,
    TimeUnit,
    Use,
    ours,
    own_parameters,
    paper,
)

AUTO, LIF = "auto", "lif"
_NUMBER = TypeAdapter(FiniteFloat)


class Ring(Section):
    """The ring attractor: one excitatory and two inhibitory rings of rate units."""

    use = Use.LAYOUT

    tau_ms: float = ours(40.0, "Time constant of every unit.", ge=1, le=50)
    e_to_i: float = ours(75.0, "Weight from E to both I rings.", ge=30, le=100)
    i_to_e: float = ours(10.0, "Weight from the I rings to E.", ge=5, le=20)
    i_to_i: float = ours(0.5, "Weight between the two I units at one angle.", ge=0, le=0.7)
    offset_deg: float = ours(36.0, "How far the I-to-E kernels are turned.", ge=20, le=45)


class Recorded(Section):
    """How recorded neurons become a clock."""

    use = Use.SETUP
    needs = ("clock.kind=recorded",)

    trials_table: str | None = ours(
        None,
        "A file with a row for each trial, or the name of an NWB intervals table.",
        use=Use.RECORDING,
    )
    cue_column: str | None = ours(
        None, "The column of the cues' times; null for the trials' starts.", use=Use.RECORDING
    )
    window: str | None = ours(
        None,
        "The seconds to take round each cue, as FROM..TO; null for what the trials cover.",
        use=Use.RECORDING,
    )
    select: str | None = ours(
        None, "Keep some trials or units: COLUMN=VALUE or COLUMN=LOW..HIGH.", use=Use.RECORDING
    )
    columns: str | None = ours(
        None, "A table's columns in order, such as unit,trial,time.", use=Use.RECORDING
    )
    time_unit: TimeUnit | None = ours(None, "Unit of a table's spike times.", use=Use.RECORDING)
    rate_hz: float | None = ours(
        None, "The sampling rate, if spike times are samples.", gt=0, use=Use.RECORDING
    )
    encoding: str | None = ours(None, "A table's text encoding, if not Unicode.", use=Use.RECORDING)
    neurons: int | None = ours(None, "Use this many neurons, drawn by the seed.", ge=1)
    trials: int | None = ours(None, "Use this many trials of each session, in both halves.", ge=8)
    smoothing_s: float = ours(0.25, "Gaussian smoothing of the mean rates.", ge=0.01, le=10)
    pooled: bool = ours(True, "Each S cell pools many neurons; the paper's has one.")
    components: int = ours(4, "Patterns over the neurons that a pooled cell mixes.", ge=1, le=100)
    replay_on: Literal["other", "learning"] = ours(
        "other",
        "The half of the trials that playback uses. `learning` reads frozen noise as time.",
        use=Use.REPLAY,
    )
    tempo_column: str | None = ours(
        None,
        "A column with each trial's own length, which deals the trials into bands.",
        use=Use.RECORDING,
    )
    bands: int = ours(4, "Equal bands of trials, from 0 for the shortest.", ge=2, le=20)
    learn_band: int | None = ours(None, "The band to learn on; null for the middle one.", ge=0)
    play_band: int | None = ours(
        None, "The band to play on; null for the one learned on.", ge=0, use=Use.REPLAY
    )

    @property
    def learned_band(self) -> int:
        return self.bands // 2 if self.learn_band is None else self.learn_band

    @property
    def played_band(self) -> int:
        return self.learned_band if self.play_band is None else self.play_band

    @model_validator(mode="after")
    def _bands_exist(self) -> Self:
        for key in ("bands", "learn_band", "play_band"):
            is_set = getattr(self, key) != Recorded.model_fields[key].default
            if is_set and self.tempo_column is None:
                raise ValueError(f"{key} needs a tempo_column, given when the network is learned")
        if self.tempo_column and not self.pooled:
            raise ValueError("tempo_column finds patterns over the neurons, so they must be pooled")
        if self.replay_on == "learning" and self.played_band != self.learned_band:
            raise ValueError("play_band plays on the other half, so replay_on must be other")
        if max(self.learned_band, self.played_band) >= self.bands:
            raise ValueError(f"the bands are 0 to {self.bands - 1}")
        return self

    @field_validator("window")
    @classmethod
    def _is_a_span(cls, window: str | None) -> str | None:
        ends = parse_range(window) if window else None
        if window is not None and not (ends and 0 < ends[1] - ends[0] <= limits.TRIAL_SECONDS):
            raise ValueError(
                "write it as FROM..TO in seconds, such as -0.5..2, at most "
                f"{limits.TRIAL_SECONDS} apart"
            )
        return window


class ClockSettings(Section):
    """P cells: the slow code for time."""

    use = Use.LAYOUT

    kind: str = paper("ring", "ring (the attractor), gaussian, sinusoid, recorded, or your own.")
    parameters: Parameters = own_parameters("a clock")
    field_width_s: float = ours(3.25, "Width of a field at half height, at 1x.", ge=0.1, le=20)
    sample_ms: float = ours(2.0, "Slow rates are sampled this often, and held.", ge=0.5, le=10)
    max_rings: int | None = paper(
        1, "Most rings in the chain; null for no limit.", ge=1, use=Use.SETUP
    )
    length_s: float | None = ours(
        None,
        "The longest sequence that the clock has room for; null for the one that it learns.",
        gt=0,
        le=limits.SIMULATED_SECONDS,
        use=Use.SETUP,
    )
    cue_overlap: float = ours(
        0.0,
        "Share of the S cells that keep their P cell under every cue.",
        ge=0,
        le=1,
        use=Use.SETUP,
    )
    drift: float = ours(
        0.0,
        "The clock wanders by this many seconds for each √s, freshly in each trial.",
        ge=0,
        le=1,
        use=Use.SESSION,
    )
    noise: float = ours(
        0.0, "Relative noise of each P cell's rate, fresh in each trial.", ge=0, le=2, use=Use.CELLS
    )
    noise_tau_ms: float = ours(
        50.0,
        "Correlation time of that noise.",
        ge=1,
        le=10_000,
        use=Use.CELLS,
        needs=("clock.noise",),
    )
    pooled_cells: int = ours(
        1,
        "P cells of one field, each with its own noise, that an S cell averages.",
        ge=1,
        le=10_000,
        use=Use.CELLS,
        needs=("clock.noise",),
    )
    recording: str | None = ours(
        None,
        "A file or folder of spikes, relative to the config. It makes kind `recorded`.",
        min_length=1,
        use=Use.RECORDING,
        needs=Recorded.needs,
    )
    ring: Ring = Ring()
    recorded: Recorded = Recorded()


class SCells(Section):
    """S cells. A γ cell that is learning is the same neuron."""

    use = Use.CELLS

    neuron: str = paper(LIF, "lif (leaky integrate-and-fire), adex, or a neuron of your own.")
    parameters: Parameters = ours(FrozenValues(), "Parameters of a neuron other than lif.")
    per_second: float = ours(
        144.0, "Cells in a column for each second of clock.", ge=1, le=1e6, use=Use.LAYOUT
    )
    count: int | None = ours(
        None, "Cells in a column, in place of per_second.", ge=1, le=limits.S_CELLS, use=Use.LAYOUT
    )
    columns: int = ours(
        1, "Copies of the S and γ layers, each with its own rhythm.", ge=1, le=256, use=Use.LAYOUT
    )
    tau_ms: float = paper(15.0, "Membrane time constant.", ge=1, le=100)
    threshold_mv: float = paper(20.0, "Firing threshold; reset is to 0 mV.", gt=0, le=100)
    rest_mv: float = paper(9.0, "Resting potential.", ge=-100, le=100)
    refractory_ms: float = paper(2.0, "Absolute refractory period.", ge=0, le=20)
    noise_mv: float = ours(0.09, "Standard deviation of the free membrane potential.", ge=0, le=10)
    bias_mv: float = ours(10.1, "Steady drive at zero current.", ge=-100, le=100)
    drive_mv: float = ours(10.1, "Drive for one unit of current.", gt=0, le=200)
    min_peak_current: float = ours(
        0.122, "Lowest current at the peak of a field.", ge=0, le=5, use=Use.LAYOUT
    )
    max_peak_current: float = ours(
        1.96, "Highest current at the peak of a field.", gt=0, le=5, use=Use.LAYOUT
    )
    peak_currents: Literal["even", "random"] = ours(
        "even",
        "Whether neighbouring cells' peaks cover that range evenly, or are drawn at random.",
        use=Use.LAYOUT,
    )
    tau_spread: float = paper(0.0, "tau_ms varies among cells by ± this fraction.", ge=0, le=0.5)
    threshold_spread: float = paper(0.0, "The same for threshold_mv.", ge=0, le=0.5)
    skip_silent: bool = ours(True, "Integrate a cell only while its field could make it fire.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_peak_current > self.max_peak_current:
            raise ValueError("min_peak_current must not exceed max_peak_current")
        return self

    @property
    def is_lif(self) -> bool:
        """Whether it is the paper's neuron, whose rate is known by formula."""
        return self.neuron == LIF


class Theta(Section):
    """The theta rhythm: pulses of inhibitory conductance that reverses at 0 mV."""

    use = Use.CELLS

    interval_ms: float = paper(130.0, "Mean interval between pulses.", ge=10, le=2000)
    jitter_ms: float = paper(
        30.0, "Intervals are uniform within ± this.", ge=0, le=1000, needs=("mechanism=theta",)
    )
    tau_ms: float = paper(
        10.0,
        "Time to peak of a pulse (an alpha function).",
        ge=0.5,
        le=100,
        needs=("mechanism=theta",),
    )
    peak: float = paper(
        1.0, "Peak conductance, in units of the leak.", ge=0, le=100, needs=("mechanism=theta",)
    )

    @model_validator(mode="after")
    def _positive_intervals(self) -> Self:
        if self.jitter_ms >= self.interval_ms:
            raise ValueError("jitter_ms must be less than interval_ms")
        return self


class GammaRhythm(Section):
    """A common current in the gamma band, for the gamma mechanisms and for added gamma."""

    use = Use.CELLS
    needs = ("mechanism=noisy_gamma", "mechanism=periodic_gamma", "playback.added_gamma_mv")

    frequency_hz: float = paper(40.0, "Centre frequency.", ge=1, le=200)
    bandwidth_hz: float = ours(11.0, "Spectral standard deviation of noisy gamma.", ge=1, le=100)
    mean_mv: float = ours(
        0.0, "Mean drive under the gamma mechanisms; below 0 it inhibits.", ge=-50, le=50
    )
    rms_mv: float = ours(3.0, "RMS drive under the gamma mechanisms.", ge=0, le=50)


class Coupling(Section):
    """Balanced synapses among the S cells that share a γ cell, for the coupling mechanism."""

    use = Use.PLAYBACK
    needs = ("mechanism=coupling",)

    strength_mv_ms: float = ours(1.8, "Integral of one spike's excitatory drive.", ge=0, le=100)
    excitation_ms: float = ours(2.0, "Decay of the excitation.", ge=0.5, le=100)
    inhibition_ms: float = ours(20.0, "Decay of the inhibition, of equal integral.", ge=0.5, le=100)


class Synapses(Section):
    """AMPA synapses from S cells to γ cells, all of one strength."""

    use = Use.PLAYBACK

    model: str = paper("depressing", "depressing, or a synapse of your own.")
    parameters: Parameters = own_parameters("a synapse")
    weight: float | Literal["auto"] = ours(
        0.0901,
        "Conductance scale, in units of the γ cell's leak. With auto, the circuit finds its own.",
        ge=0,
        le=10,
    )
    reversal_mv: float = paper(100.0, "Reversal potential.", gt=0, le=200)
    tau_on_ms: float = paper(0.7, "Rise time constant.", ge=0.1, le=50)
    tau_off_ms: float = paper(1.5, "Decay time constant.", ge=0.1, le=50)
    depression: float = paper(0.07, "Fraction of efficacy that a spike uses.", ge=0, lt=1)
    recovery_ms: float = paper(400.0, "Recovery from depression.", ge=1, le=10_000)
    scaling: float = ours(
        0.0, "A γ node that loses input scales up the rest: at 1, to the same total.", ge=0, le=1
    )
    inhibition: float = ours(
        0.0, "Feed-forward inhibition, as a share of the recent excitation.", ge=0, le=5
    )
    inhibition_ms: float = ours(
        8.0, "The time over which it averages.", ge=1, le=1000, needs=("synapses.inhibition",)
    )

    @field_validator("weight", mode="wrap")
    @classmethod
    def _auto_or_a_number(cls, weight: Any, bounded: Callable[[Any], Any]) -> Any:
        return weight if weight == AUTO else bounded(_NUMBER.validate_python(weight))


class GammaCells(Section):
    """Performing γ cells: no theta, and reset to 0 mV, where they rest."""

    use = Use.PLAYBACK

    model: str = paper(LIF, "lif (leaky integrate-and-fire), or a γ cell of your own.")
    parameters: Parameters = own_parameters("a γ cell")
    tau_ms: float = paper(5.0, "Membrane time constant.", ge=0.5, le=100)
    threshold_mv: float = paper(10.0, "Firing threshold (Fig. 8).", gt=0, le=1000)
    refractory_ms: float = paper(2.0, "Absolute refractory period.", ge=0, le=50)
    adaptation_per_mv: float = ours(0.5, "σ0, in leaks per mV; 0 for no adaptation.", ge=0, le=20)
    adaptation_threshold_mv: float = paper(4.0, "Mean voltage that starts it.", ge=0, le=100)
    tau_adapt_ms: float = paper(240.0, "Averaging time (100-250 in the paper).", ge=1, le=5000)
    adapting_leak: float = ours(
        0.69, "Share of its leak that an adapting cell keeps.", ge=0.05, le=1
    )
    adapting_weight: float = ours(
        0.785, "Share of synapses.weight that an adapting cell's synapses have.", gt=0, le=10
    )
    adapting_rest_mv: float = ours(0.0, "Where an adapting cell's leak reverses.", ge=0, le=100)
    adapting: Literal["all", "with_repeats", "repeated"] = ours(
        "repeated",
        "Which cells adapt: all; all, if any has more than one set of synapses; or those alone.",
    )
