from dataclasses import asdict, astuple
from typing import Any

from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out
from mae_cli.cli.terminal import say, say_json, say_table, say_written
from mae_cli.files import write_whole


@o.config_options(o.SEED | o.READING)
def inspect(
    source: o.Source = None, out: o.Out = None, as_json: o.Json = False, *, settings: dict[str, Any]
) -> None:
    """Show the events as read, without simulating. --out saves them as .csv, .mid or .wav."""
    from mae_cli.config.loading import load_config
    from mae_cli.display.formats import NOTE_SUFFIXES, notes_file
    from mae_cli.sequences.events import labels_of, length
    from mae_cli.sequences.reading import read_sequence
    from mae_cli.sequences.tables import HEADER

    config = load_config(source, settings)
    check_out(out, NOTE_SUFFIXES, source, config.sequence.file)
    events = read_sequence(config.sequence, config.seed)
    labels = labels_of(events)
    if out:
        write_whole(out, notes_file(events, labels, out.suffix))
    if as_json:
        say_json({"length": length(events), "labels": labels, "events": list(map(asdict, events))})
    elif out:
        say_written(out, as_json)
    else:
        say_table(HEADER, map(astuple, events))
        say(f"{len(events)} events with {len(labels)} labels in {length(events):.2f} s")
