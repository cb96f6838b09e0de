from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mae_cli._util.files import unprotect
from mae_cli.cli import options as o
from mae_cli.cli.routing import load_experiment
from mae_cli.cli.runs import check_out, open_network, store_run
from mae_cli.cli.terminal import progress, say, say_written

if TYPE_CHECKING:
    from mae_cli.storage.run import LearnedSequence, Run


@o.config_options(o.CUE | o.LEARNING | o.SEED | o.READING)
def learn(
    source: Annotated[
        Path | None,
        Argument(
            help="A YAML config; a MIDI, table or sound file; or a folder of such files. "
            "Default: the paper's ten notes."
        ),
    ] = None,
    into: Annotated[
        Path | None, Option(help="A run whose network learns this too, under --cue. It is kept.")
    ] = None,
    out: o.Out = None,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Hear a sequence once, and store the network that it wires."""
    from mae_cli._util.exclusive import in_turn
    from mae_cli.run.advice import advise

    # Two commands that add to one file take turns, or the later would undo the earlier.
    in_place = into and out and into.exists() and out.exists() and into.samefile(out)
    with in_turn(out) if out and in_place else nullcontext(lambda: None) as check_turn:
        run, reason, added = _learned(source, into, out, threads, settings)
        check_turn()
        path = store_run(run, out)
    advise(run)
    config, network = run.config, run.network
    events, synapses = len(run.target), network.wiring.s_cell.size
    is_folder = source is not None and source.is_dir()
    if is_folder:
        events = sum(len(sequence.target) for sequence in added)
    if not as_json:
        heard = f"{len(run.signals.channels)} signals" if run.signals else f"{events} events"
        heard += f" in {network.extent_s:.2f} s"
        if is_folder:
            heard = f"{len(added)} sequence(s)"
        has_others = len(run.cues) > (len(added) if is_folder else 1)
        say(f"Preset: {config.preset}, since {reason}.")
        say(
            f"Learned {heard} with {synapses:,} synapses "
            + (f"for all {len(run.cues)} sequences " if has_others else "")
            + f"({config.preset} preset, seed {config.seed})."
        )
        if run.auto_weight:
            say(f"The circuit found its own weight: {config.synapses.weight}.")
    facts = {"preset": config.preset, "preset_reason": reason, "seed": config.seed}
    say_written(path, as_json, **facts, cues=run.cues, events=events, synapses=synapses)


def _learned(
    source: Path | None,
    into: Path | None,
    out: Path | None,
    threads: int | None,
    settings: dict[str, Any],
) -> "tuple[Run, str, tuple[LearnedSequence, ...]]":
    """The run, why it has its preset, and the sequences that are new in it."""
    from mae_cli._util.workers import Workers
    from mae_cli.config.loading import document_for, files_named
    from mae_cli.run.folder import learn_source
    from mae_cli.run.learning import config_for_adding

    earlier = None
    if into:
        earlier = open_network(into)[1]
        unprotect(into)
        config = config_for_adding(earlier, document_for(source, settings))
        reason = f"{into} has it"
    else:
        config, reason = load_experiment(source, settings)
    check_out(out, (), *files_named(config))
    with progress("Learning") as report:
        run = learn_source(config, Workers.of(threads, report), earlier)
    return run, reason, run.sequences[len(earlier.cues) if earlier else 0 :]
