from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out, open_playback, store
from mae_cli.cli.terminal import say_written


def export(run: o.RunFile = None, out: o.Out = None, as_json: o.Json = False) -> None:
    """Write the playback as a Neurodata Without Borders (.nwb) file."""
    from mae_cli.analysis.decoding import decode
    from mae_cli.analysis.matching import expected_notes
    from mae_cli.storage.nwb import nwb_bytes

    check_out(out, (".nwb",))
    path, played = open_playback(run)
    playback = played.played()
    if played.signals:  # the spikes are exported, and there are no notes
        content = nwb_bytes(played, (), [()] * played.trials)
    else:
        decoded = [decode(playback, trial) for trial in range(played.trials)]
        content = nwb_bytes(played, expected_notes(playback, played.target), decoded)
    say_written(store(content, out, path.with_suffix(".nwb")), as_json)
