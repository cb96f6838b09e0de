from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mae_cli.cli import options as o
from mae_cli.cli.figures import study_files, write_study_files
from mae_cli.cli.terminal import interval, say, say_json, say_table, say_written


def sensitivity(
    path: Annotated[Path, Argument(help="The folder of a sweep with `ranges` and `samples`.")],
    score: Annotated[str, Option(help="The score to explain.")] = "f1",
    out: o.StudyFile = None,
    as_json: o.Json = False,
) -> None:
    """Sobol indices: the share of a score's variance that each key explains."""
    from mae_cli.analysis.sensitivity import sensitivity_of

    files = study_files(out, path if path.is_dir() else None, "sensitivity")
    found = sensitivity_of(path, score)

    def figure() -> object:
        from mae_cli.display.sensitivity_figure import sensitivity_figure

        return sensitivity_figure(found)

    files = write_study_files(files, found.rows(), figure, bool(out))
    result = asdict(found)
    if as_json:
        say_json({**result, "out": files[0] if files else None})
        return
    rows = ((key, *map(interval, indices.values())) for key, indices in result["keys"].items())
    say_table(("key", "alone (first)", "with its interactions (total)"), rows)
    say(" ".join([f"These are shares of the variance of {score}.", *found.remarks()]))
    for file in files:
        say_written(file, as_json)
