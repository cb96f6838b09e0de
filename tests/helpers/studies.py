"""Reading what a study has written."""

import csv
from pathlib import Path


def rows(folder, name="results.csv"):
    with open(Path(folder) / name, newline="") as file:
        return list(csv.DictReader(file))
