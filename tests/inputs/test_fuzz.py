"""Damaged files end in events or an InputError. MAE_FUZZ_CASES sets a longer run."""

import math
import os
import random

import pytest

import mae_cli as mae
from mae_cli.config.protocol import Source
from mae_cli.inputs.sources import read_sequence
from tests.inputs.test_midi import SLOW, C, D, riff, smf
from tests.inputs.test_table_formats import GRID, LONG_FORM, RAVEN, WORDS

CASES = int(os.environ.get("MAE_FUZZ_CASES", 400))
SAMPLES = {
    "a.mid": smf(f"{SLOW} {C} 00 b0 7b 00 00 f0 02 7e f7", D, "00 99 24 7f 60 24 00"),
    "b.rmi": riff(smf(C, D, kind=2)),
    "a_events.tsv": b"onset\tduration\ttrial_type\tvalue\tintensity\n"
    b"1\tn/a\tgo\t3\t1\n2\t1\tn/a\t4\t1\n",
    "raven.txt": (RAVEN + "1\tWaveform 1\t1\t2\t9\ta\n1\tSpectrogram 1\t1\t2\t9\ta\n").encode(),
    "audacity.txt": b"0.500000\t1.000000\ta\n\\\t1.0\t2.0\n1.000000\t2.000000\t\n",
    "notes.csv": b"0.500000000,440,0.250000000,1,a\n1.000000000,60,0.500000000,0.5\n",
    "headed.csv": b"TIME,VALUE,DURATION,LEVEL,LABEL\n0.5,60,0.25,1,a\n",
    "short.TextGrid": (GRID.format(1) + WORDS).encode(),
    "long.TextGrid": LONG_FORM.encode(),
    "any.csv": b"song,pitch,start (ms),end,velocity,note\n"
    b"1,60,500,0:00:01,90,a\n1,62,900,0:00:02,9,b\n",
    "bare.csv": b"0.5;1,5;a\n2;3;b\n",
}
PIECES = [
    *(bytes([b]) for b in b'\t\n,;":.-# 09\0\xff\x90'),
    b"n/a",
    b"1e308",
    b"9" * 400,
    "²".encode(),
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        source = rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.choice(PIECES), rng.randbytes(1), data[source : source + 12]])
        data = data[:at] + piece + data[at + rng.choice([0, len(piece), 1, 3, 30]) :]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(name, tmp_path):
    rng, path, read = random.Random(name), tmp_path / name, 0
    for _ in range(CASES):
        path.write_bytes(damaged(SAMPLES[name], rng))
        try:
            events = read_sequence(Source(file=str(path)), 0)
        except mae.InputError as error:
            assert name in str(error)
            continue
        read += 1
        for event in events:
            assert 0 <= event.onset < math.inf and 0 < event.duration < math.inf, path.read_bytes()
            assert event.label and 0 < event.intensity <= 1, path.read_bytes()
    assert 0 < read < CASES
