// The live page: the circuit from top to bottom, on one axis of time.
const CELL_HEIGHTS = { rates: 56, currents: 84, spikes: 100, voltage: 72 }, ROLL_HEIGHT = 170, OVERVIEW_HEIGHT = 44;
const heads = { original: 0, replay: 0 }, views = {};
let pinned = null;

const player = new Player(() => replay, (name) => heads[name], (name, time) => {
  heads[name] = time;
  paintPlots();
}, rewind);

// The stretch that the server has sent cells for. It is the whole replay, unless that is long.
const widestOf = (run) => run.why[run.focus]?.wide ?? [0, run.span];
const isLong = (run) => widestOf(run)[1] - widestOf(run)[0] < run.span;

// A long tune plays from the part that is in view.
function rewind() {
  const [from, to] = widestOf(replay);
  const [start, end] = isLong(replay) ? [Math.max(from, 0), to] : [0, replay.span];
  heads.replay = start;
  heads.original = Math.max(Math.min(toOriginal(replay, start), toOriginal(replay, end)), 0);
}

function focusOf(note) {
  if (!note) return null;
  const time = note.original && !replay.signals ? middleOf(note.original) : toOriginal(replay, middleOf(note.span));
  return { label: replay.labels[note.row], time, extra: note.status === "extra" };
}

// What is known of the chosen note's cells, or a part of that round the note.
function frameOf(note, why) {
  const [first, last] = why?.wide ?? [0, replay.span];
  const seconds = Math.min(Number(byId("window").value) || Infinity, last - first);
  const from = Math.max(first, Math.min((note ? middleOf(note.span) : 0) - seconds / 2, last - seconds));
  return { from, to: from + seconds };
}

function paintCells(note, why, span) {
  const frame = (id) => ({ ...span, left: marginOf(replay), height: CELL_HEIGHTS[id], name: "" });
  for (const id of ["rates", "currents"]) views[id] = drawLevels(id, frame(id), note, why, id);
  views.spikes = drawSpikes("spikes", frame("spikes"), note, why.played, why.cells);
  views.voltage = drawVoltage("voltage", frame("voltage"), note, why.played, replay.threshold);
}

function paintOverview({ from, to }) {
  byId("overview-panel").hidden = !isLong(replay);
  if (!isLong(replay)) return delete views.overview;
  const v = openPlot("overview", { left: marginOf(replay), height: OVERVIEW_HEIGHT, from: 0, to: replay.span, name: "" });
  for (const { span, status, row } of replay.notes) {
    v.c.fillStyle = { hit: BLUE, missed: RED, extra: PURPLE }[status];
    v.c.fillRect(v.x(span.onset), (v.height - 2) * (1 - row / replay.labels.length), Math.max(v.x(span.end) - v.x(span.onset), 1), 2);
  }
  v.c.strokeRect(v.x(from), 1, v.x(to) - v.x(from), v.height - 1);
  views.overview = v;
}

// A pinned run has its own speed and direction. It is shown whole or, if long, at the same passage.
function paintPinned(span) {
  let [from, to] = widestOf(pinned);
  if (isLong(pinned)) [from, to] = [span.from, span.to].map((t) => fromOriginal(pinned, toOriginal(replay, t))).sort((a, b) => a - b);
  views.pinned = openRoll("pinned", pinned, { from, to: Math.max(to, from + 0.1), tallest: ROLL_HEIGHT });
  drawReplay(views.pinned, pinned);
}

function paintPlots() {
  if (!replay) return;
  const note = replay.notes[replay.focus], why = replay.why[replay.focus], span = frameOf(note, why);
  byId("cells").hidden = !why?.played;
  if (why?.played) paintCells(note, why, span);
  // The notes stay whole while the cells are seen from close by.
  const [from, to] = widestOf(replay), v = openRoll("notes", replay, { from, to, tallest: ROLL_HEIGHT });
  drawReplay(v, replay);
  if (note) drawDot(v, note, true);
  views.notes = v;
  paintOverview(v);
  delete views.pinned;
  if (player.name === "replay") for (const view of Object.values(views)) drawPlayhead(view, heads.replay);
  if (pinned) paintPinned(v);
  paintEditor();
}

function paintWords() {
  const note = replay.notes[replay.focus], why = replay.why[replay.focus];
  document.title = `${replay.title} · mae explore`;
  for (const id of ["title", "headline", "description", "commands", "config"]) byId(id).textContent = replay[id];
  byId("config-part").hidden = !replay.config;
  byId("story").textContent = why ? storyOf(replay, note, why) : "";
  byId("warnings").replaceChildren(...replay.warnings.map((text) => element("li", {}, text)));
  byId("chosen").replaceChildren(...replay.notes.map((other) => new Option(nameOf(replay, other), other.number)));
  byId("chosen").value = replay.focus;
}

function paintAnswer() {
  document.body.classList.toggle("signals", Boolean(replay.signals));
  document.body.classList.toggle("notes", !replay.signals);
  document.body.classList.remove("empty");
  rewind();
  player.stop();
  paintControls();
  paintWords();
  if (wanted === shown || !tune().length) paintFields();
  paintLesson();
  paintPlots();
}

function pin(question, run) {
  [kept.pinned, pinned] = [question, run];
  remember();
  byId("pin").textContent = pinned ? "Unpin" : "Pin";
  byId("pinned-panel").hidden = !pinned;
  if (pinned) {
    const changes = Object.entries(question.settings).map((pair) => pair.join("="));
    if (question.notes) changes.push("edited notes");
    byId("pinned-text").textContent = `${changes.join(", ") || "With no change"}. ${pinned.headline}`;
  }
  paintPlots();
}

function togglePin() {
  if (pinned) return pin(null, null);
  pin(shown, replay);
  byId("notes-panel").scrollIntoView();
}

async function fetchPinned() {
  const question = kept.pinned, data = question && await aside("picture", question);
  if (data) pin(question, replayOf(data));
}

function setSeconds(seconds) {
  byId("window").value = kept.seconds = seconds;
  remember();
}

function reset() {
  byId("key").value = "";
  wantUndoably(FIRST);
}

byId("overview").addEventListener("click", ({ offsetX }) => {
  const time = views.overview.time(offsetX);
  want({ focus: focusOf(nearestOf(replay.notes, (note) => Math.abs(middleOf(note.span) - time), Infinity)) });
});
byId("notes").addEventListener("click", ({ offsetX, offsetY }) => {
  const note = noteAt(views.notes, replay, offsetX, offsetY);
  if (note) want({ focus: focusOf(note) });
});
byId("chosen").addEventListener("change", ({ target }) => want({ focus: focusOf(replay.notes[target.value]) }));
byId("window").addEventListener("change", ({ target }) => {
  setSeconds(target.value);
  paintPlots();
});
byId("undo").addEventListener("click", undo);
addEventListener("keydown", (event) => {
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && event.target.tagName !== "INPUT") undo();
});
byId("pin").addEventListener("click", togglePin);
byId("reset").addEventListener("click", reset);
byId("download").addEventListener("click", download);
addEventListener("resize", paintPlots);
addEventListener("resize", paintIdea);
setSeconds(kept.seconds);
ask();
fetchIdea();
fetchPinned();
