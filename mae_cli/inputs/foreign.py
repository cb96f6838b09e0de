"""Formats that are not read, each with a way to turn it into one that is."""

from pathlib import Path

from mae_cli._util.messages import InputError

CONVERSIONS = {
    (".mat",): "MATLAB file. In MATLAB, put the data in a table with named columns, and save it "
    "with writetable(T, 'data.csv')",
    (".musicxml", ".mxl", ".xml", ".mscz", ".mscx"): "score. If it is MusicXML or MuseScore's, "
    "export it as MIDI, as with `mscore -o tune.mid tune.musicxml`",
    (".eaf",): "ELAN file. In ELAN, choose File > Export As > Praat TextGrid",
    (
        ".xls",
        ".ods",
        ".numbers",
    ): "spreadsheet of a kind that is not read. Save it as .xlsx or .csv",
    (".plx", ".pl2", ".nex", ".nex5", ".nev", ".smr", ".smrx"): "vendor's recording. Open it with "
    "Neo and give its spike trains to mae.learn(clock=...), or export a table of units and times",
    (".acq", ".adicht"): "vendor's recording. Export it as text or EDF, and give --signals",
    (".parquet", ".feather", ".pkl", ".pickle", ".npz", ".rds", ".rdata"): "binary table. Open it "
    "in Python or R, and save it as .csv with named columns",
}


def refuse_foreign(path: Path) -> None:
    for suffixes, advice in CONVERSIONS.items():
        if path.suffix.lower() in suffixes:
            article = "an" if advice[0] in "AEIOU" else "a"
            raise InputError(f"{path}: is {article} {advice}")
