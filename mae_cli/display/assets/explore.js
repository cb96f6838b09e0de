// The live page: the circuit from top to bottom, on one axis of time.
const CELL_HEIGHTS = { rates: 56, currents: 84, spikes: 100, voltage: 72 }, ROLL_HEIGHT = 200;
const heads = { original: 0, replay: 0 }, views = {};
let pinned = null;

const player = new Player(() => replay, (name) => heads[name], (name, time) => {
  heads[name] = time;
  paintPlots();
});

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

function paintPlots() {
  if (!replay) return;
  const note = replay.notes[replay.focus], why = replay.why[replay.focus], span = frameOf(note, why);
  byId("cells").hidden = !why?.played;
  if (why?.played) paintCells(note, why, span);
  const v = openRoll("notes", replay, { ...span, tallest: ROLL_HEIGHT });
  drawReplay(v, replay);
  if (note) drawDot(v, note, true);
  views.notes = v;
  if (player.name === "replay") for (const view of Object.values(views)) drawPlayhead(view, heads.replay);
  if (pinned) drawReplay(openRoll("pinned", pinned, { ...span, tallest: ROLL_HEIGHT }), pinned);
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
  heads.original = heads.replay = 0;
  player.stop();
  paintControls();
  paintWords();
  if (wanted === shown) paintFields();
  paintPlots();
}

function togglePin() {
  pinned = pinned ? null : replay;
  byId("pin").textContent = pinned ? "Unpin" : "Pin";
  byId("pinned-panel").hidden = !pinned;
  const changes = Object.entries(shown.settings).map((pair) => pair.join("="));
  if (shown.notes) changes.push("edited notes");
  byId("pinned-text").textContent = pinned ? `${changes.join(", ") || "As it opened"}. ${pinned.headline}` : "";
  paintPlots();
}

function reset() {
  pointTo(null);
  byId("window").value = "widest";
  byId("key").value = "";
  want(FIRST);
}

byId("notes").addEventListener("click", ({ offsetX, offsetY }) => {
  const note = noteAt(views.notes, replay, offsetX, offsetY);
  if (note) want({ focus: focusOf(note) });
});
byId("chosen").addEventListener("change", ({ target }) => want({ focus: focusOf(replay.notes[target.value]) }));
byId("window").addEventListener("change", paintPlots);
byId("pin").addEventListener("click", togglePin);
byId("reset").addEventListener("click", reset);
byId("download").addEventListener("click", download);
addEventListener("resize", paintPlots);
ask();
