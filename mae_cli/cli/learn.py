from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mae_cli._util.files import unprotect
from mae_cli.cli import options as o
from mae_cli.cli.routing import load_experiment, routed
from mae_cli.cli.runs import check_out, open_network, store_run
from mae_cli.cli.terminal import progress, say, say_written

if TYPE_CHECKING:
    from mae_cli.storage.run import LearnedSequence, Run


@o.config_options(o.CUE | o.LEARNING | o.SEED | o.READING)
def learn(
    source: Annotated[
        Path | None,
        Argument(
            help="A YAML config; a MIDI, table or sound file; a folder of such files; "
            "or a run, to learn it again. Default: the paper's ten notes."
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
    from mae_cli.api import runs
    from mae_cli.config.loading import document_for, files_named
    from mae_cli.storage.run_file import is_run_file

    earlier = open_network(into)[1] if into else None
    if into:
        unprotect(into)
    if source and is_run_file(source):
        reason = f"{source} has it"
        check_out(out, (), source)
    else:
        settings = settings if into else routed(source, settings)
        reason = f"{into} has it" if into else load_experiment(source, settings)[1]
        check_out(out, (), *files_named(document_for(source, settings).data))
    with progress("Learning") as report:
        run = runs.learn(source, into=earlier, settings=settings, threads=threads, progress=report)
    return run, reason, run.sequences[len(earlier.cues) if earlier else 0 :]
