"""Planning a study, and reading what it has written."""

import csv
from pathlib import Path

from mae_cli.config.document import read_document
from mae_cli.studies.sweep.plan import sweep_plan


def rows(folder, name="results.csv"):
    with open(Path(folder) / name, newline="") as file:
        return list(csv.DictReader(file))


def load_plan(path, settings, scores_only=False, skip_invalid=False):
    return sweep_plan(read_document(path), path.parent, settings, scores_only, skip_invalid)
