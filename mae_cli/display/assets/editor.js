// The piano roll on which notes are drawn, moved and deleted. Its times are the tune's own.
const WIDEST_TUNE_S = 12, ROOM_AFTER_S = 0.7, NEW_NOTE = { duration: 0.3, intensity: 0.6 };
const NUDGE_S = 0.05, SHORTEST_S = 0.02, DRAG_PIXELS = 4, EDGE_PIXELS = 7, FINGER_PIXELS = 10;
const EDITOR_ROW = matchMedia("(pointer: coarse)").matches ? 20 : NOTE_ROW;
const FIELDS = ["label", "onset", "duration", "intensity"];
let editorView = null, drag = null;

const tune = () => drag?.notes ?? wanted.notes ?? replay.heard;
const spanOf = (note) => ({ ...note, row: replay.labels.indexOf(note.label), end: note.onset + note.duration });
const focusOn = (note) => ({ label: note.label, time: note.onset + note.duration / 2, extra: false });
const lastEnd = () => tune().reduce((end, note) => Math.max(end, note.onset + note.duration), 0);
const rounded = (seconds) => Number(seconds.toFixed(3));

// The note that the fields and the keys act on.
function chosenNote() {
  if (drag) return drag.notes[drag.number];
  const { label, time } = wanted.focus ?? focusOf(replay.notes[replay.focus]) ?? {};
  const namesakes = tune().filter((note) => note.label === label);
  return nearestOf(namesakes, (note) => Math.abs(focusOn(note).time - time), Infinity) ?? tune()[0];
}

function editorFrame() {
  if (drag) return drag.frame;
  const total = Math.max(lastEnd(), wanted.roll?.seconds ?? 0) + ROOM_AFTER_S;
  const from = Math.max(0, Math.min((chosenNote()?.onset ?? 0) - WIDEST_TUNE_S / 2, total - WIDEST_TUNE_S));
  return { from: from - NUDGE_S, to: Math.min(from + WIDEST_TUNE_S, total), name: "the tune's own time (s)", rowPixels: EDITOR_ROW, tallest: 520 };
}

function paintEditor() {
  if (replay.signals) return;
  const v = openRoll("editor", replay, editorFrame());
  for (const note of tune()) fillNote(v, spanOf(note), BLUE);
  if (tune().length) outlineNote(v, spanOf(chosenNote()), "#000", 2);
  if (player.name === "original") drawPlayhead(v, heads.original);
  editorView = v;
}

function paintFields() {
  if (replay.signals) return;
  const note = chosenNote();
  for (const name of FIELDS) {
    byId(`note-${name}`).disabled = !note;
    if (note) byId(`note-${name}`).value = name === "label" ? note.label : rounded(note[name]);
  }
}

// The roll keeps its size. Keys that chose a passage have done their work, since the notes are that passage.
function learnNotes(notes, note) {
  const roll = { rows: replay.labels, seconds: Math.max(lastEnd(), wanted.roll?.seconds ?? 0) };
  const settings = settingsWhere((key) => !/^sequence\b/.test(key));
  wantUndoably({ notes, roll, settings, focus: note ? focusOn(note) : null });
  paintEditor();
  paintFields();
}

function changeChosen(changes) {
  const chosen = chosenNote(), note = { ...chosen, ...changes };
  learnNotes(tune().map((other) => (other === chosen ? note : other)), note);
}

function deleteChosen() {
  const chosen = chosenNote(), notes = tune().filter((note) => note !== chosen);
  learnNotes(notes, nearestOf(notes, (note) => Math.abs(note.onset - chosen.onset), Infinity));
}

function addNote() {
  const label = chosenNote()?.label ?? labelAt(replay.labels.length / 2);
  const note = { ...NEW_NOTE, label, onset: rounded(lastEnd() + NEW_NOTE.duration) };
  learnNotes([...tune(), note], note);
}

function labelAt(row) {
  return replay.labels[Math.max(0, Math.min(Math.floor(row), replay.labels.length - 1))];
}

function beginDrag({ offsetX: x, offsetY: y, pointerId, pointerType }) {
  const v = editorView, notes = [...tune()];
  if (x < v.left || y > v.height) return;
  let note = nearestOf(notes, (other) => distanceToSpan(v, spanOf(other), x, y), pointerType === "touch" ? FINGER_PIXELS : DRAG_PIXELS);
  const isNew = !note;
  if (isNew) {
    note = { ...NEW_NOTE, label: labelAt((v.height - y) / v.row), onset: rounded(Math.max(v.time(x), 0)), duration: 0 };
    notes.push(note);
  }
  const stretches = isNew || x > Math.max(v.x(spanOf(note).end) - EDGE_PIXELS, v.x(focusOn(note).time));
  drag = { notes, note, number: notes.indexOf(note), isNew, stretches, x, y, frame: editorFrame(), moved: false };
  byId("editor").setPointerCapture(pointerId);
}

function moveDrag({ offsetX: x, offsetY: y }) {
  if (!drag) return;
  drag.moved ||= Math.hypot(x - drag.x, y - drag.y) > DRAG_PIXELS;
  if (!drag.moved) return;
  const v = editorView, { note } = drag, laterS = v.time(x) - v.time(drag.x);
  let changes = { duration: rounded(Math.max(note.duration + laterS, SHORTEST_S)) };
  if (!drag.stretches) {
    const label = labelAt(spanOf(note).row + Math.round((drag.y - y) / v.row));
    changes = { onset: rounded(Math.max(note.onset + laterS, 0)), label };
  }
  drag.notes[drag.number] = { ...note, ...changes };
  paintEditor();
}

function endDrag({ type }) {
  if (!drag) return;
  const { notes, number, moved, isNew } = drag;
  drag = null;
  if (type === "pointerup" && moved) learnNotes(notes, notes[number]);
  else if (type === "pointerup" && !isNew) want({ focus: focusOn(notes[number]) });
  paintEditor();
}

function pressKey(event) {
  const note = chosenNote(), across = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const up = { ArrowDown: -1, ArrowUp: 1 }[event.key];
  if (!note) {
    return;
  } else if (across && event.shiftKey) {
    changeChosen({ onset: rounded(Math.max(note.onset + across * NUDGE_S, 0)) });
  } else if (across) {
    const inOrder = [...tune()].sort((a, b) => a.onset - b.onset);
    want({ focus: focusOn(inOrder[inOrder.indexOf(note) + across] ?? note) });
  } else if (up) {
    changeChosen({ label: labelAt(spanOf(note).row + up) });
  } else if (event.key === "Delete" || event.key === "Backspace") {
    deleteChosen();
  } else {
    return;
  }
  event.preventDefault();
}

const editorEvents = { pointerdown: beginDrag, pointermove: moveDrag, pointerup: endDrag, pointercancel: endDrag, keydown: pressKey };
for (const [name, act] of Object.entries(editorEvents)) byId("editor").addEventListener(name, act);
// A finger on a note drags it. Anywhere else, it may scroll the page.
byId("editor").addEventListener("touchstart", (event) => drag && !drag.isNew && event.preventDefault(), { passive: false });
for (const name of FIELDS) {
  byId(`note-${name}`).addEventListener("change", ({ target }) => {
    if (target.value !== "" && target.checkValidity()) return changeChosen({ [name]: name === "label" ? target.value : Number(target.value) });
    setProblem(`${name}: ${target.validationMessage}`);
    paintFields();
  });
}
byId("add-note").addEventListener("click", addNote);
byId("delete-note").addEventListener("click", () => tune().length && deleteChosen());
byId("clear").addEventListener("click", () => learnNotes([], null));
