"""S cells: each driven by one P cell, at its own gain, under its column's rhythm."""

from dataclasses import astuple, dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Array, Floats, Ints, distinct, gathered, groups_of, starts_of
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.cells.membrane import headroom_mv, integrate, make_cells, neurons_engine
from mae_cli.model.cells.rhythms import CommonInput, Feedback
from mae_cli.model.clock.base import SECTOR, Dial, Trajectory
from mae_cli.model.engine.arguments import NO_PROBE, Cells, Groups, Inputs, Probe
from mae_cli.model.spikes import Trains

NOISE_SIGMAS = 7  # further below threshold than this, a cell does not fire
GOLDEN_STEP = (5**0.5 - 1) / 2  # any run of its multiples lies evenly round a circle
NO_CELLS = np.empty(0, np.int64)
WAKE_TAUS = 6  # a cell wakes this long before it could fire, to forget its first voltage
MOST_STRATA, FEWEST_IN_A_STRATUM = 64, 16


@lru_cache(maxsize=32)
def _places(column: "Column") -> Ints:
    stream, ids = Stream(column.config.seed).child("cues", column.index), np.arange(column.size)
    overlap = column.config.clock.cue_overlap
    return _dealt(column.peak_currents(ids), overlap, stream, str(column.cue))


@dataclass(frozen=True)
class Column:
    """A column of S cells, numbered in the order of the fields that they have under no cue.

    A cell's properties are hashed from the seed and its number, so none is stored.
    """

    config: ModelConfig
    dial: Dial
    index: int = 0
    cue: str | None = None

    @property
    def size(self) -> int:
        s = self.config.s_cells
        return s.count or max(1, round(s.per_second * self.dial.span_s))

    def places(self, ids: Ints) -> Ints:
        """Where some cells stand in the order of the fields, under this cue."""
        return ids if self.cue is None else _places(self)[ids]

    def cells_at(self, places: Ints) -> Ints:
        return places if self.cue is None else np.argsort(_places(self))[places]

    def units(self, ids: Ints) -> Ints:
        return self.places(ids).astype(np.int64, copy=False) * self.dial.units // self.size

    def peak_currents(self, ids: Ints) -> Floats:
        s = self.config.s_cells
        if s.peak_currents == "random":
            return self._draw("gain", ids, s.min_peak_current, s.max_peak_current)
        offset = self._draw("gain", np.zeros(1, np.int64), 0, 1)[0]
        share = offset + GOLDEN_STEP * ids
        share -= np.floor(share)
        return s.min_peak_current + share * (s.max_peak_current - s.min_peak_current)

    def factors(self, ids: Ints) -> tuple[Floats, Floats]:
        """Each cell's time constant and threshold, as multiples of the usual ones."""
        s = self.config.s_cells
        tau = self._draw("tau", ids, 1 - s.tau_spread, 1 + s.tau_spread)
        return tau, self._draw("threshold", ids, 1 - s.threshold_spread, 1 + s.threshold_spread)

    def currents(self, trajectory: Trajectory, ids: Ints, steps: Ints) -> Floats:
        """The input currents of `ids` at `steps`, which broadcast against each other."""
        return self.peak_currents(ids) * trajectory.rate(self.units(ids), steps)

    def recorded(self, wired: Ints) -> Ints:
        """The cells whose spikes a run keeps, in order."""
        kept = self.config.record.s_cells
        if kept == "none" or self.index > 0:
            return np.empty(0, np.int64)
        return np.arange(self.size) if kept == "all" else distinct(wired)

    def near(self, first_s: ArrayLike, last_s: ArrayLike) -> tuple[Ints, Ints]:
        """The first and end places of the cells whose fields touch spans of the sequence."""
        dial, first_s, last_s = self.dial, np.asarray(first_s), np.asarray(last_s)
        if not dial.local or not self.config.s_cells.skip_silent:
            return np.zeros(first_s.shape, np.int64), np.full(last_s.shape, self.size)
        per_second = self.size / dial.span_s
        earliest_s = first_s - dial.reach_s - dial.first_s
        latest_s = last_s + dial.reach_s + dial.unit_s - dial.first_s
        first = (earliest_s * per_second).astype(np.int64)
        end = (latest_s * per_second).astype(np.int64) + 1
        return np.clip(first, 0, self.size), np.clip(end, 0, self.size)

    def fire(
        self,
        ids: Ints,
        trajectory: Trajectory,
        common: CommonInput,
        noise: Stream,
        workers: Workers,
        probe: Probe = NO_PROBE,
        until: int | None = None,
    ) -> Trains:
        """The spikes of cells `ids`, in that order; if `until` is given, only before that step."""
        places = self.places(ids)
        if not probe.values.size and (places[1:] < places[:-1]).any():  # tiles hold neighbours
            order = np.argsort(places)
            fired = self.fire(ids[order], trajectory, common, noise, workers, until=until)
            return Trains(ids, *gathered(fired.starts, fired.steps, np.argsort(order)))
        cells, inputs = self.prepare(ids, trajectory, common, noise)
        windows = self.windows(ids, trajectory, common)
        if until is not None:
            np.minimum(windows[:, :2], until, out=windows[:, :2])
        return integrate(self.config, cells, inputs, workers, windows, probe)

    def fire_coupled(
        self,
        starts: Ints,
        sources: Array,
        feedback: Feedback,
        trajectory: Trajectory,
        common: CommonInput,
        noise: Stream,
        probe: Probe = NO_PROBE,
        probed: Ints = NO_CELLS,
    ) -> Trains:
        """The spikes of wired cells, when those that share a γ node are coupled to each other.

        `probe` records the cells `probed`, at every step at which they are awake.
        """
        ids, memberships = np.unique(sources.astype(np.int64), return_counts=True)
        by_cell = groups_of(np.diff(starts))[np.argsort(sources, kind="stable")]
        groups = Groups(starts_of(memberships), by_cell, *astuple(feedback))
        cells, inputs = self.prepare(ids, trajectory, common, noise)
        windows = self.windows(ids, trajectory, common)
        engine, places = neurons_engine(self.config), np.searchsorted(ids, probed)
        return engine.fire_coupled(self.config, cells, inputs, windows, groups, probe, places)

    def prepare(
        self, ids: Ints, trajectory: Trajectory, common: CommonInput, noise: Stream
    ) -> tuple[Cells, Inputs]:
        s = self.config.s_cells
        units = self.units(ids) % trajectory.rates.shape[1]
        factors = self.factors(ids) if s.tau_spread or s.threshold_spread else ()
        cells = make_cells(self.config, ids, units, self.peak_currents(ids), noise, *factors)
        inputs = common.inputs(trajectory.rates, trajectory.hold)
        return cells, inputs._replace(lead=trajectory.lead)

    def windows(self, ids: Ints, trajectory: Trajectory, common: CommonInput) -> Ints:
        """For each cell: the first and end steps at which it could fire, and its ring's origin."""
        return self._unit_windows(trajectory, common).take(self.units(ids), axis=0)

    def _unit_windows(self, trajectory: Trajectory, common: CommonInput) -> Ints:
        config, s = self.config, self.config.s_cells
        ring, unit = np.divmod(np.arange(self.dial.units), trajectory.rates.shape[1])
        origin = trajectory.origins[ring]
        headroom = headroom_mv(config) - s.threshold_spread * s.threshold_mv
        headroom -= NOISE_SIGMAS * s.noise_mv + float(common.current.max())
        if headroom <= 0 or not s.skip_silent:
            return np.column_stack([np.tile([0, trajectory.steps], (unit.size, 1)), origin])
        if components.RHYTHM.make(config).feedback():
            headroom = 0.0  # the other cells' excitation has no simple bound
        rows = trajectory.rows_above(headroom / (s.drive_mv * s.max_peak_current))
        rows = rows[:, unit // SECTOR]
        first, end = trajectory.reading(*(origin + trajectory.hold * rows))
        wakes = (rows[1] > 0) & (first < end)
        first = first - config.steps(WAKE_TAUS * s.tau_ms)
        steps = np.clip([first, np.where(wakes, end, first)], 0, trajectory.steps)
        return np.column_stack([*steps, origin])

    def _draw(self, name: str, ids: Ints, low: float, high: float) -> Floats:
        return Stream(self.config.seed).child("s_cells", self.index, name).uniform(ids, low, high)


def _dealt(peak_currents: Floats, overlap: float, stream: Stream, cue: str) -> Ints:
    """For each cell: the number of the cell whose field it has under this cue.

    Cells trade places only with others of nearly their own gain, so that each field still drives
    cells of every gain. A share `overlap` of them keep their own place under every cue. This is
    ours, and is like the remapping of time cells.
    """
    ids = np.arange(peak_currents.size)
    moving = ids[stream.child("kept").uniform(ids, 0, 1) >= overlap]
    moving = moving[np.argsort(peak_currents[moving], kind="stable")]
    strata = min(max(moving.size // FEWEST_IN_A_STRATUM, 1), MOST_STRATA)
    stratum = np.arange(moving.size) * strata // max(moving.size, 1)
    ids[moving] = moving[np.argsort(stratum + stream.of_cue(cue).uniform(moving, 0, 1))]
    return ids
