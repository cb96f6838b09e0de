// The report's plots that follow the playhead, and its controls.
const S_SECONDS = 2, S_HEIGHT = 240, rows = replay.labels.length;
const gamma = {
  times: unpack(replay.gamma.times, Float32Array),
  rows: unpack(replay.gamma.rows, Uint16Array),
  columns: unpack(replay.gamma.columns, Uint8Array),
};
const s = { times: unpack(replay.s.times, Float32Array), levels: unpack(replay.s.levels, Uint8Array) };
const theta = unpack(replay.theta, Float32Array), trace = unpack(replay.trace.levels, Uint8Array);
const explained = replay.notes.filter((note) => replay.why[note.number]);
const part = playedPart(replay);
const views = {}; // each plot as it was last drawn
let now = 0, originalNow = part[0]; // the playhead; and its time in the original, if that is off the path

function forEachVisible(v, times, visit) {
  for (let i = firstFrom(times, v.from); i < times.length && times[i] <= v.to; i++) visit(i);
}

function paintReplay(v) {
  drawReplay(v, replay);
  explained.forEach((note) => drawDot(v, note, note === selected));
}

const painters = {
  target(v) {
    replay.original.forEach((note) => fillNote(v, note, BLUE));
    outlineNote(v, selected?.original, "#000", 2);
    v.c.fillStyle = "#8a857a55";
    if (part[0] > 0) v.c.fillRect(v.x(0), 0, v.x(part[0]) - v.x(0), v.height);
    if (part[1] < replay.length) v.c.fillRect(v.x(part[1]), 0, v.x(replay.length) - v.x(part[1]), v.height);
  },
  decoded: paintReplay,
  signals: paintReplay,
  s(v) {
    drawTheta(v, theta.subarray(firstFrom(theta, v.from), firstFrom(theta, v.to)));
    v.c.fillStyle = INK;
    forEachVisible(v, s.times, (i) => v.c.fillRect(v.x(s.times[i]), v.height * (1 - s.levels[i] / TOP), 1.2, 1.2));
    if (!s.times.length) v.c.fillText("No S spikes were recorded.", v.x((v.from + v.to) / 2), 40);
  },
  gamma(v) {
    v.c.fillStyle = VERMILION;
    const share = (0.84 * v.lane) / replay.columns;
    forEachVisible(v, gamma.times, (i) => v.c.fillRect(
      v.x(gamma.times[i]), v.y(gamma.rows[i] + 0.08 + share * (gamma.columns[i] + 1)),
      1.2, Math.max(v.row * share, 1.2)));
  },
  trace(v) {
    const { first, step } = replay.trace, samples = trace.length / rows;
    const from = Math.max(0, Math.floor((v.from - first) / step));
    const to = Math.min(samples, Math.ceil((v.to - first) / step) + 1);
    const stride = Math.ceil((to - from + 1) / MOST_POINTS);
    v.c.fillStyle = GREEN;
    for (let row = 0; row < rows; row++) {
      v.c.beginPath();
      v.c.moveTo(v.x(first + from * step), v.y(row));
      for (let i = from; i < to; i += stride)
        v.c.lineTo(v.x(first + i * step), v.y(row + (v.lane * trace[row * samples + i]) / TOP));
      v.c.lineTo(v.x(first + to * step), v.y(row));
      v.c.fill();
    }
  },
};
const plots = [...(replay.signals ? ["signals"] : ["target", "decoded"]), "gamma", "s", "trace"];
const headOf = (name) => (name === "original" ? originalNow ?? toOriginal(replay, now) : now);

// The stretch of time that a plot shows: a window that follows the playhead.
function frame(id) {
  const original = id === "target", total = original ? replay.length : replay.span;
  let shown = Number(byId("window").value);
  if (original) shown = shown < replay.span ? shown * replay.speed : total;
  if (id === "s") shown = Math.min(shown, S_SECONDS);
  const head = headOf(original ? "original" : "replay"), margin = 0.02 * Math.min(shown, total);
  const from = Math.max(0, Math.min(head - shown / 3, total - shown));
  return { head, from: from - margin, to: Math.min(from + shown, total) + margin };
}

function openSpikes(from, to) {
  const v = openPlot("s", { left: marginOf(replay), height: S_HEIGHT, from, to });
  labelHeights(v, replay.s.range[0].toFixed(2), replay.s.axis, replay.s.range[1].toFixed(2));
  clipToPlot(v);
  return v;
}

function paint(id) {
  const { top, bottom } = byId(id).getBoundingClientRect();
  if (player.name && (bottom < 0 || top > innerHeight)) return;
  const { head, from, to } = frame(id), name = id === "target" ? "time (s)" : null;
  const v = id === "s" ? openSpikes(from, to) : openRoll(id, replay, { from, to, name });
  painters[id](v);
  drawPlayhead(v, head);
  views[id] = v;
}

function paintAll() {
  byId("position").value = now / replay.span;
  plots.forEach(paint);
}

function moveTo(name, time) {
  originalNow = name === "original" ? time : null;
  now = Math.max(0, Math.min(name === "original" ? fromOriginal(replay, time) : time, replay.span));
  paintAll();
}

function rewind() {
  [now, originalNow] = [0, part[0]];
  paintAll();
}

const player = new Player(() => replay, headOf, moveTo, rewind);

function seek(name, time) {
  moveTo(name, time);
  player.resumeFromHead();
}

// The playhead goes to the note, so that zooming in shows that passage.
function select(note) {
  selected = note;
  paintWhy();
  if (note) seek("replay", note.span.onset);
}

function noteOfOriginal(v, x, y) {
  const original = nearestOf(replay.original, (span) => distanceToSpan(v, span, x, y), REACH_PIXELS);
  return original && replay.notes.find((note) => note.original === original);
}

for (const id of plots) {
  byId(id).addEventListener("click", ({ offsetX, offsetY }) => {
    const v = views[id];
    let note = null;
    if (id === "target") note = noteOfOriginal(v, offsetX, offsetY);
    if (id === "decoded" || id === "signals") note = noteAt(v, replay, offsetX, offsetY);
    if (!note) return seek(id === "target" ? "original" : "replay", v.time(offsetX));
    select(note);
    byId("why-text").scrollIntoView({ block: "nearest" });
  });
}

const windows = [0.5, 1, 2, 4, 8, 16, 32].filter((seconds) => seconds < replay.span);
for (const seconds of windows) byId("window").add(new Option(seconds, seconds));
byId("window").add(new Option("all", replay.span));
byId("window").value = replay.length > 20 ? windows.findLast((w) => w * replay.speed <= 12) ?? 0.5 : replay.span;
if (!byId("window").value) byId("window").value = replay.span;
byId("window").addEventListener("change", paintAll);
byId("position").addEventListener("input", (event) => seek("replay", event.target.value * replay.span));

for (const note of replay.notes) byId("explained").add(new Option(nameOf(replay, note), note.number));
byId("explained").addEventListener("change", (event) => select(replay.notes[event.target.value]));
if (part[1] - part[0] < replay.length - 0.01)
  byId("part").textContent = `Only ${part[0].toFixed(1)} to ${part[1].toFixed(1)} s were replayed; the rest is grey.`;
byId("top").textContent = replay.trace.top.toFixed(0);
byId("jitter").textContent = replay.jitter;

function paintPage() {
  paintWhy();
  paintAll();
}
addEventListener("resize", paintPage);
selected = explained.find((note) => note.status === "hit") ?? explained[0] ?? null;
paintPage();
