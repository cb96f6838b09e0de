"""What a playback gave back, in plain words, and the few scores that fit it."""

from pathlib import Path
from statistics import fmean

from mae_cli._util.messages import short
from mae_cli.analysis.matching import TOLERANCE_S
from mae_cli.analysis.scores import Score, titles_for
from mae_cli.analysis.statistics import mean_of
from mae_cli.storage.run import Run

FEWEST_IN_ORDER = 3  # two notes are always in one order or the other
HOW_WELL_ORDERED = ((0.995, ""), (0.9, "nearly "), (0.6, "roughly "))  # by least correlation
OUT_OF_ORDER = "out of order"
HOW_LONG_FIRING = ((5, "throughout"), (2.5, "well beyond their notes"))  # by least firing_ratio
MOST, FEW_EXTRA = 0.5, 2
ORDER_SCORES = ("notes_present", "order_correlation")
TIMING_SCORES = ("f1", "onset_error_ms")


def title(run: Run) -> str:
    source = run.config.sequence
    if run.config.cue is not None:
        return run.config.cue
    if source.file:
        return Path(source.file).name
    return "Listed events" if source.events else "The paper's kind of sequence"


def describe(run: Run) -> str:
    config = run.config
    wiring = f"{config.learning.rule_name} wiring"
    return f"{title(run)}: {config.preset} preset, {wiring}, {run.how_played()}"


def shown(value: float | None) -> str:
    return "-" if value is None else short(value)


def headline(run: Run, score: Score) -> str:
    sentence = what_came_back([score], path_turns(run))
    if score.r2_by_channel:
        return sentence
    return (
        f"{sentence} Onset F1 = {shown(score.f1)} within "
        f"{score.tolerance_ms:g} ms; whole-note F1 = {shown(score.f1_offsets)}."
    )


def page_headline(run: Run, score: Score, trial: int) -> str:
    """The headline, with which trial it is of, and what limits it."""
    sentences = [headline(run, score), rhythm_limit(run, [score])]
    shares = {name: r2 for name, r2 in (score.r2_by_channel or {}).items() if r2 is not None}
    if len(shares) > 1:
        worst = min(shares, key=shares.__getitem__)
        sentences.append(f"The worst is {worst}, with {short(shares[worst])}.")
    if run.trials > 1:
        sentences.insert(0, f"This is trial {trial} alone, of trials 0 to {run.trials - 1}.")
    return " ".join(filter(None, sentences))


def what_came_back(scores: list[Score], turns: bool = False) -> str:
    """One sentence on some trials of one playback. `turns` says that its path turns round."""
    opening = f"On average over {len(scores)} trials, " if len(scores) > 1 else ""
    clause = _signals_back(scores) if scores[0].r2_by_channel else _notes_back(scores, turns)
    sentence = opening + clause
    return f"{sentence[0].upper()}{sentence[1:]}."


def _signals_back(scores: list[Score]) -> str:
    r2 = _mean(scores, "r2")
    if r2 is None:
        return "every signal is constant, so there is nothing to score"
    varying = sum(share is not None for share in (scores[0].r2_by_channel or {}).values())
    signals = "the one signal" if varying == 1 else f"{varying:,} signals"
    if r2 <= 0:
        clause = f"the replay of {signals} is no better than a flat line (R² = {short(r2)})"
    elif r2 < MOST:
        clause = f"the replay of {signals} is poor (R² = {short(r2)})"
    else:
        clause = f"{signals} came back, with R² = {short(r2)}"
    if intrusions := _mean(scores, "intrusions"):
        clause += f"; {_count(intrusions)} of other sequences came too"
    return clause


def _notes_back(scores: list[Score], turns: bool) -> str:
    heard, played = scores[0].target_notes or 0, _mean(scores, "decoded_notes") or 0
    present = fmean(round(heard * (score.notes_present or 0)) for score in scores)
    extra, on_time = played - present, heard * (_mean(scores, "recall") or 0)
    timed = f"{_count(on_time)} of the {heard:,} notes began on time"
    # Among very many spikes or notes, the right ones are present whatever the circuit learned.
    firing = _mean(scores, "firing_ratio") or 0
    for least, how in HOW_LONG_FIRING:
        if firing >= least:
            return f"the γ cells fired {how}, for {firing:.0f} times as long as the notes; {timed}"
    if extra > max(present, FEW_EXTRA):
        return f"most of the {_count(played)} notes played were extra; {timed}"
    if present == 0:
        return "no note came back"
    if present < heard:
        words = [f"{_count(present)} of the {heard:,} notes came back"]
    else:
        words = ["the note came back" if heard == 1 else f"all {heard:,} notes came back"]
    order = _mean(scores, "order_correlation")
    if present >= FEWEST_IN_ORDER and order is not None:
        words.append(_order(order, turns, scores[0].clock_speed < 0))
    if extra > 0:
        words.append(f"with {_count(extra)} extra")
    if round(on_time, 2) < round(present, 2) and words[-1] != OUT_OF_ORDER:
        words.append(f"but only {_count(on_time)} on time" if on_time else "but none on time")
    return ", ".join(words)


def _order(correlation: float, turns: bool, sets_off_backwards: bool) -> str:
    direction = "in the order heard" if correlation > 0 else "in reverse order"
    if turns:  # it then passes the notes in neither of those orders
        if (correlation < 0) != sets_off_backwards:
            return OUT_OF_ORDER
        direction = "in the order of the path"
    for least, how in HOW_WELL_ORDERED:
        if abs(correlation) >= least:
            return how + direction
    return OUT_OF_ORDER


def _mean(scores: list[Score], name: str) -> float | None:
    return mean_of(getattr(score, name) for score in scores)


def _count(mean: float) -> str:
    return f"{mean:,.2f}".rstrip("0").rstrip(".")


def fitting_scores(run: Run) -> tuple[str, ...]:
    """Whole notes are scored at 50 ms, so they fit only a run whose rhythm can resolve that."""
    if run.signals:
        return tuple(titles_for(run))
    timing: tuple[str, ...] = TIMING_SCORES
    if _resolution_ms(run) <= 1000 * TOLERANCE_S / abs(run.played().path.velocity):
        timing += ("f1_offsets",)
    if run.repertoire:
        timing += ("intrusions",)
    return (*ORDER_SCORES, *timing, "intensity_spearman", "gamma_spikes")


def rhythm_limit(run: Run, scores: list[Score]) -> str | None:
    """A remark, if notes came back late or early, and cannot be placed as finely as a hit."""
    speed, resolution_ms = abs(run.played().path.velocity), _resolution_ms(run)
    tolerance_ms = run.config.scoring.tolerance_ms / speed
    if run.signals or resolution_ms <= tolerance_ms:
        return None
    if (_mean(scores, "recall") or 0) >= (_mean(scores, "notes_present") or 0):
        return None
    return (
        f"Note F1 is limited by the rhythm: at {speed:g}x a hit must begin within "
        f"{tolerance_ms:.3g} ms, but theta places a note only to about {resolution_ms:.0f} ms. "
        "Go by the notes present and their order."
    )


def _resolution_ms(run: Run) -> float:
    """How finely the rhythm lets a note be timed.

    Half a theta cycle, which columns share out since each has its own. 0 with no pulses.
    """
    config = run.config
    if run.played().trials[0].theta_ms.size == 0:
        return 0.0
    return config.theta.interval_ms / 2 / config.s_cells.columns


def path_turns(run: Run) -> bool:
    return bool(run.played().path.turns_s.size)
