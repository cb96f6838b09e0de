"""Small files with one fault each, and the same files once the advice has been taken."""

from pathlib import Path

import edfio
import numpy as np
import openpyxl

import mae_cli as mae
from mae_cli.config.defaults import preset
from mae_cli.display.formats import notes_file
from tests.helpers.recordings import slow_neurons, timing_neurons, write_nwb, write_spikes

USUAL_WEIGHT = preset("paper").values["synapses.weight"]
HEADER = "label,onset,duration\n"
NOTES = HEADER + "a,0,0.3\nb,0.4,0.3\n"
TEXTS = {
    "t.csv": NOTES,
    "long.csv": HEADER + "a,0,0.3\nb,5.9,0.3\n",
    "minute.csv": HEADER + "a,0,0.3\nb,59,0.3\n",
    "days.csv": HEADER + "a,0,0.3\nb,90000,0.3\n",
    "taps.csv": HEADER + "a,0.2,0.3\nb,0.7,0.3\nc,1.6,0.3\n",
    "early.csv": HEADER + "a,-0.1234567,0.3\n",
    "ms.csv": HEADER + "a,0,300\nb,400,300\n",
    "mixed.csv": "label,onset,duration (ms)\na,5,300\n",
    "unsure.csv": "label,onset,duration (ms)\na,0,300\nb,0.4,300\n",
    "grouped.csv": 'label,onset,duration\na,750,1\nb,"1,500",1\n',
    "ungrouped.csv": "label,onset,duration\na,750,1\nb,1500,1\n",
    "comma.csv": HEADER + "a,0,5,1\n",
    "quoted.csv": HEADER + 'a,"0,5",1\n',
    "twice.csv": "label,onset,onset,duration\na,0,1,0.3\n",
    "unlabelled.csv": "onset,duration,kind\n0,0.3,a\n",
    "odd-header.csv": "when,until,what\n0,0.3,a\n0.5,0.9,b\n",
    "f0.csv": "time,frequency\n" + "".join(f"{n / 100},{220 + n}\n" for n in range(60)),
    "bare.csv": "0,440,0.3\n0.5,220,0.3\n",
    "songs.csv": "song,label,onset,duration\n1,a,0,0.3\n1,a,1,0.3\n2,b,0.5,0.3\n",
    "states.csv": "time,behavior,status\n0,a,START\n",
    "stopped.csv": "time,behavior,status\n0,a,START\n1,a,STOP\n",
    "state-signal.csv": "time,state\n0,1\n0.1,2\n0.2,1\n",
    "velocities.csv": "label,onset,duration,intensity\na,0,0.3,90\n",
    "decibels.csv": "label,onset,duration,intensity\na,0,0.3,-20\n",
    "lyrics.csv": "label,onset,duration,midi\nla,0,0.3,60\n",
    "pitches.csv": "onset,duration,pitch\n0,0.3,110.5\n",
    "signal.csv": "time,x\n0,1\n0.1,3\n0.2,2\n",
    "words.csv": "time,x\n0,\n0.1,\n",
    "signals.csv": "time,x,y\n0,1,2\n0.1,3,1\n0.2,2,4\n",
    "signal-twice.csv": "time,x,x\n0,1,2\n0.1,3,1\n",
    "signal-early.csv": "time,x\n-0.1,1\n0,3\n0.1,2\n",
    "signal-ms.csv": "time,x\n0,1\n10,3\n20,2\n",
    "signal-unsorted.csv": "time,x\n0,1\n0.2,3\n0.1,2\n",
    "signal-tied.csv": "time,x\n0,1\n0,3\n0.1,2\n",
    "signal-takes.csv": "time,take,x\n0,a,1\n0.1,a,2\n0.2,a,1\n0,b,3\n0.1,b,4\n0.2,b,3\n",
    "signal-bare.csv": "0,1\n0.1,3\n0.2,2\n",
    "signal-untimed.csv": "x,y\n5,1\n1,3\n4,2\n",
    "signal-frames.csv": "frame,x\n1,1\n2,3\n3,2\n",
    "signal-slow.csv": "time,x\n" + "".join(f"{n / 20},{np.sin(n / 50)}\n" for n in range(2100)),
    "emg.csv": "time,x\n" + "".join(f"{n / 1000},{(-1) ** n * n}\n" for n in range(400)),
    "signal-grouped.csv": 'time,x\n0,750\n0.1,"1,500"\n',
    "vicon.csv": "".join(
        f"{name}\n100\nFrame,Sub Frame,{name[0]}\n1,0,1\n2,0,2\n3,0,1\n\n"
        for name in ("Devices", "Joints")
    ),
    "m.mot": "time\tx\n0\t1\n0.1\t2\n",
    "tempo.csv": "time,speed\n0,1\n",
    "beats.csv": "time,speed\nbeats,x\n0,1\n2,2\n",
    "bpm.csv": "time,speed\n0,20\n2,22\n",
    "titled-bpm.csv": "time,bpm\n0,20\n2,22\n",
    "untitled-tempo.csv": "at,rate\n0,1\n2,2\n",
    "reproduced.csv": "a,b,c\n" + "1,1,1.1\n1,2,2.1\n2,1,0.9\n2,2,1.8\n" * 3,
    "pooled.csv": "who,target,produced\n" + "1,1,1.1\n1,2,2.1\n2,1,0.9\n2,2,1.8\n" * 3,
    "two-units.csv": "target,produced\n" + "1,1100\n2,1900\n" * 3,
    **{
        f"missed-{name}.csv": f"target,produced\n1,{mark}\n" + "1,1.1\n2,1.9\n" * 3
        for name, mark in (("negative", -2), ("zero", 0), ("empty", ""))
    },
    "spaces.trc": "Frame# Time a b\n1 0 1 2 3 4 5 6\n2 0.1 4 5 6\n3 0.2 2 3 4 5 6 7\n",
    "tabs.trc": "Frame# Time a b\n1\t0\t1\t2\t3\t4\t5\t6\n2\t0.1\t\t\t\t4\t5\t6\n",
    "sub-1_physio.tsv": "1\n3\n2\n4\n",
    "sub-1_physio.json": '{"Columns": ["a"], "SamplingFrequency": 10, "StartTime": -0.1}',
    "people.csv": "trial,event,target,produced\n" + "1,1,1,1.1\n1,2,2,2.1\n" * 2,
    "subjects.csv": "block,trial,event,target,produced\n"
    + "".join(f"{n},1,1,1,1.{n}\n{n},1,2,2,2.{n}\n" for n in (1, 2)),
    "starts.csv": "start\n" + "".join(f"{5 * n + 1}\n" for n in range(24)),
    "trials.csv": "start,stop\n" + "".join(f"{5 * n + 1},{5 * n + 3}\n" for n in range(24)),
    "hours.csv": "start,stop\n" + "".join(f"{5 * n + 1},{5 * n + 900}\n" for n in range(24)),
    "go.csv": "go,stop\n" + "".join(f"{5 * n + 1},{5 * n + 3}\n" for n in range(24)),
    "same.csv": "start,stop\n" + "0,2\n" * 24,
    "trials-ms.csv": "start,stop\n"
    + "".join(f"{5000 * n + 1000},{5000 * n + 3000}\n" for n in range(24)),
    "stiff-ring.yaml": "sequence: {pattern: {notes: 1}}\n"
    "clock: {ring: {e_to_i: 100, i_to_e: 20, i_to_i: 0, offset_deg: 45}}",
    "list.yaml": "- 1",
    "tabs.yaml": "theta:\n\tpeak: 2",
    "spaces.yaml": "theta:\n  peak: 2",
    "dotted.yaml": "base: {theta.peak: 2}",
    "both.yaml": "sequence: {file: t.csv, events: [{label: a, onset: 0, duration: 1}]}",
    "pinned.yaml": f"mechanism: noisy_gamma\nsynapses: {{weight: {USUAL_WEIGHT}}}",
    "unpinned.yaml": "mechanism: noisy_gamma",
    "sweep.yaml": "base: n.h5",
    "sweep-seed.yaml": "grid: {seed: [1, 2]}",
    "sweep-seeds.yaml": "seeds: 2\nkeep: scores",
    "sweep-speeds.yaml": "grid: {playback.speed: [1, 2]}",
    "search.yaml": "ranges: {synapses.weight: {from: 0.08, to: 0.1}}",
    "sweep-seds.yaml": "seds: 2",
    "sweep-replay-seed.yaml": "base: n.h5\ngrid: {playback.seed: [1, 2]}",
    "x.mat": "",
    "x.musicxml": "",
    "x.eaf": "",
    "x.ods": "",
    "x.plx": "",
    "x.acq": "",
    "x.pkl": "",
    "x.TextGrid": 'File type = "ooTextFile"\n"TextGrid"\n0 1 <exists> 1\n'
    '"IntervalTier" "t" 0 1 1 0 1 "a"',
    "junk.h5": "junk",
}  # fmt: skip
TEXTS["trials-said-ms.csv"] = TEXTS["trials-ms.csv"].replace("start,stop", "start (ms),stop (ms)")


def write_all():
    """Into the working folder."""
    for name, text in TEXTS.items():
        Path(name).write_text(text)
    Path("cyrillic.csv").write_text(HEADER + "нота,0,0.3\n", "cp1251")
    Path("utf8.csv").write_text(HEADER + "нота,0,0.3\n", "utf-8")
    Path("accent.csv").write_text(HEADER + "ré,0,0.3\n", "cp1252")
    Path("binary.csv").write_bytes(b"label\0onset" + bytes(range(1, 99)))
    notes = (mae.Event("60", 0, 0.4), mae.Event("64", 15, 0.4))
    for name in map(Path, ("t.mid", "t.wav")):
        name.write_bytes(notes_file(notes, ("60", "64"), name.suffix))
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("second")):
        sheet.append(["label", "onset", "duration"])
        sheet.append([sheet.title, 0, 0.3])
    book.save("sheets.xlsx")
    edfio.Edf([edfio.EdfSignal(np.sin(np.arange(100) / 20), 100, label="x")]).write("x.edf")
    Path("tunes").mkdir()
    Path("tunes/rising.csv").write_text(HEADER + "60,0,0.3\n67,0.4,0.3\n")
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "wake")]).write("stages.edf")
    _write_spikes()
    network = mae.learn(settings={"sequence.pattern.notes": 3})
    mae.save(network, "n.h5")
    mae.save(mae.play(network), "p.h5")
    mae.save(mae.learn("t.csv", cue="a", settings={"s_cells.columns": 4}), "cued.h5")
    mae.save(mae.play(mae.learn("signal.csv", settings={"sequence.signals": True})), "signal.h5")


def _write_spikes():
    spikes = slow_neurons(units=12)
    unit, trial, time_s = spikes.values()
    session_s = time_s + 5 * trial + 1
    tables = {
        "s.csv": spikes,
        "s-theta.csv": spikes | {"theta": 8 * (time_s + 1)},
        "s-ms.csv": spikes | {"time": 1000 * time_s},
        "s-late.csv": spikes | {"time": time_s + 1},
        "s-few.csv": {name: column[trial < 4] for name, column in spikes.items()},
        "s-samples.csv": {"unit": unit, "trial": trial, "sample": np.rint(1000 * (time_s + 0.5))},
        "s-unnamed.csv": {"a": unit, "b": trial, "c": time_s},
        "s-twice.csv": {"unit": unit, "unit ": 0 * unit, "trial": trial, "time": time_s},
        "s-merged.csv": {"unit": unit, "trial": trial % 12, "time": time_s, "half": trial // 12},
        "s-cued.csv": {"unit": unit, "trial": trial, "time": session_s, "go": 5 * trial + 1},
        "session.csv": {"unit": unit, "time": session_s},
        "sessions.csv": {"session": unit % 2, "unit": unit, "time": session_s},
        "bands.csv": timing_neurons(6, 40),
    }
    for name, columns in tables.items():
        write_spikes(name, columns)
    rows = (
        f"{u},{n},{t},{'good' if u else 'noise'}\n"
        for u, n, t in zip(unit, trial, time_s, strict=True)
    )
    Path("s-noise.csv").write_text("unit,trial,time,quality\n" + "".join(rows))
    write_nwb(Path("r.nwb"))
    for folder in ("phy", "nest"):
        Path(folder).mkdir()
    np.save("phy/spike_times.npy", np.rint(1000 * session_s))
    np.save("phy/spike_clusters.npy", unit)
    for recorder in (1, 2):
        write_spikes(f"nest/spikes-{recorder}-0.dat", {"sender": unit, "time_ms": 1000 * session_s})
