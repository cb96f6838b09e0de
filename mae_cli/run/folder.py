"""Learning every file of a folder, each under its own name."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mae_cli._util.files import printable
from mae_cli._util.messages import InputError, log, some
from mae_cli._util.workers import Workers
from mae_cli.config.document import with_values
from mae_cli.config.experiment import Config
from mae_cli.config.loading import load_config
from mae_cli.inputs.sequence import Reading, length
from mae_cli.inputs.spikes.recording import Recording
from mae_cli.model.clock.passes import drift_room_s
from mae_cli.run.learning import add_run, check_experiment, learn_run, target_of
from mae_cli.storage.run import Run

COUNTS_SHOWN = 10  # at most, while a folder is learned


def learn_source(
    config: Config, workers: Workers, into: Run | None = None, recording: Recording | None = None
) -> Run:
    """Learn a config's sequence or, if its file is a folder, all that are in that."""
    if config.sequence.file and Path(config.sequence.file).is_dir():
        return _learn_folder(Path(config.sequence.file), config, workers, into, recording)
    if into:
        return add_run(into, config, workers)
    return learn_run(config, workers, recorded=recording)


def _learn_folder(
    folder: Path, config: Config, workers: Workers, into: Run | None, recording: Recording | None
) -> Run:
    if config.cue is not None:
        raise InputError(f"{folder}: each of its files is cued by its name, so leave out the cue")
    if config.sequence.others:
        raise InputError(f"{folder}: sequence.others is for one sequence, and not for a folder")
    files, sequences = _files_in(folder), {}
    cues: set[str | None] = set()
    for file in files:
        with _passed_over_if_bad(file):
            cue = _cue_of(file.relative_to(folder), cues)
            sequences[file] = _read(file, cue, config, is_checked=not (into or recording))
            cues.add(cue)
    run, learned = into, 0
    longest_s = max((length(target.events) for _, target in sequences.values()), default=0)
    room_s = config.clock.length_s or longest_s + drift_room_s(config, longest_s)
    for number, (file, (own, target)) in enumerate(sequences.items()):
        share = workers.during(number, len(sequences))
        with _passed_over_if_bad(file):
            if run:
                run = add_run(run, own, share, target)
            else:
                run = learn_run(
                    with_values(own, {"clock.length_s": room_s}), share, target, recording
                )
            learned += 1
        if (number + 1) % math.ceil(len(sequences) / COUNTS_SHOWN) == 0:
            log.info(f"{folder}: {number + 1} of {len(sequences)} sequences heard")
    if run is None or not learned:
        raise InputError(f"{folder}: holds no sequence that could be learned")
    if learned < len(files):
        log.warning(f"{folder}: {learned} of its {len(files)} files were learned")
    return run


def _files_in(folder: Path) -> list[Path]:
    """Those of subfolders too. A run file is never opened, so the network may lie among them."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files, passed = [], []
    for path in paths:
        if path.suffix == ".h5" or (path.is_dir() and path.is_symlink()):  # a link may loop
            passed.append(path.name)
        elif path.is_dir():
            with _passed_over_if_bad(path):
                files += _files_in(path)
        else:
            files.append(path)
    if passed:
        log.info(f"{folder}: passing over run files and links to folders: {some(passed)}")
    return files


def _cue_of(file: Path, taken: set[str | None]) -> str | None:
    """A file's name within its folder. It keeps its suffix only if the rest has been taken."""
    short, whole = (printable(name.as_posix()) for name in (file.with_suffix(""), file))
    cue = load_config(None, {"cue": short}).cue
    return load_config(None, {"cue": whole}).cue if cue in taken else cue


def _read(file: Path, cue: str | None, config: Config, is_checked: bool) -> tuple[Config, Reading]:
    """A file that is too long is refused now, before the clock is made as long as it."""
    own = with_values(config, {"cue": cue, "sequence.file": str(file)})
    target = target_of(own)
    if is_checked:
        check_experiment(own, target)
    return own, target


@contextmanager
def _passed_over_if_bad(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause = str(error) if str(error).startswith(str(file)) else f"{file}: {error}"
        log.warning(f"not learned: {cause}")
