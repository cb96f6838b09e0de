// The plots that follow the playhead, and the page's controls.
const rows = data.labels.length, S_SECONDS = 2, REACH_PIXELS = 12, MOST_POINTS = 2000;
// Signals have long names, which a phone has no margin for. So each stands over its own row.
const LEFT = signals ? 48 : Math.min(130, 48 + 6 * Math.max(0, ...data.labels.map((label) => label.length - 4)));
const LANE = signals ? 0.68 : 1; // the share of a row that is drawn in
const SIGNAL_ROW = 46, TALLEST = 4000, NAME_PIXELS = 11; // a taller canvas fails on phones
const views = {}; // each plot as it was last drawn
let now = 0, playing = null; // the playhead is kept in replay seconds

function firstFrom(times, from) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < from) low = middle + 1; else high = middle;
  }
  return low;
}

function forEachVisible(v, times, visit) {
  for (let i = firstFrom(times, v.from); i < times.length && times[i] <= v.to; i++) visit(i);
}

const visible = (v, span) => span && span.end >= v.from && span.onset <= v.to;
const boxOf = (v, span) =>
  [v.x(span.onset) + 0.5, v.y(span.row + 0.92), Math.max(v.x(span.end) - v.x(span.onset) - 1.5, 1), v.row * 0.84];

function fillNote(v, span, colour) {
  if (!visible(v, span)) return;
  v.c.fillStyle = colour;
  v.c.globalAlpha = 0.25 + 0.75 * span.intensity;
  v.c.fillRect(...boxOf(v, span));
  v.c.globalAlpha = 1;
}

function markNote(v, note) {
  if (!visible(v, note.span)) return;
  const x = v.x((note.span.onset + note.span.end) / 2), y = v.y(note.row + LANE / 2);
  if (note.status !== "hit") {
    v.c.fillStyle = note.status === "missed" ? RED : PURPLE;
    v.c.font = "bold 15px system-ui, sans-serif";
    v.c.fillText(note.status === "missed" ? "✕" : "+", v.x(note.span.onset) - 6, y);
  }
  if (!data.why[note.number]) return;
  v.c.beginPath();
  v.c.arc(x, y, note === selected ? 5 : 2.5, 0, 2 * Math.PI);
  v.c.fillStyle = note === selected ? "#fff" : "#000";
  v.c.strokeStyle = "#000";
  v.c.fill();
  v.c.stroke();
}

function drawSignals(v, { times, levels }, colour) {
  const first = Math.max(firstFrom(times, v.from) - 1, 0);
  const count = Math.min(firstFrom(times, v.to) + 1, times.length) - first;
  const stride = Math.ceil((count + 1) / MOST_POINTS);
  v.c.strokeStyle = colour;
  for (let row = 0; row < rows; row++) {
    drawLine(v, Math.ceil(count / stride), (n) => {
      const i = first + n * stride, level = levels[row * times.length + i];
      return level === MISSING ? null : [v.x(times[i]), v.y(row + LANE * (0.05 + (0.9 * level) / TOP))];
    });
  }
}

const painters = {
  target: (v) => notes.forEach((note) => fillNote(v, note.original, BLUE)),
  decoded(v) {
    for (const note of notes) {
      fillNote(v, note.played, note.status === "extra" ? PURPLE : VERMILION);
      v.c.strokeStyle = note.status === "missed" ? RED : BLUE;
      if (visible(v, note.heard)) v.c.strokeRect(...boxOf(v, note.heard));
    }
    notes.forEach((note) => markNote(v, note));
  },
  signals(v) {
    drawSignals(v, signals[0], BLUE);
    drawSignals(v, signals[1], VERMILION);
    notes.forEach((note) => markNote(v, note));
  },
  s(v) {
    v.c.fillStyle = ORANGE;
    forEachVisible(v, theta, (i) => v.c.fillRect(v.x(theta[i]), 0, 2, v.height));
    v.c.fillStyle = INK;
    forEachVisible(v, s.times, (i) => v.c.fillRect(v.x(s.times[i]), v.height * (1 - s.levels[i] / TOP), 1.2, 1.2));
    if (!s.times.length) v.c.fillText("No S spikes were recorded.", v.x((v.from + v.to) / 2), 40);
  },
  gamma(v) {
    v.c.fillStyle = VERMILION;
    const share = (0.84 * LANE) / data.columns;
    forEachVisible(v, gamma.times, (i) => v.c.fillRect(
      v.x(gamma.times[i]), v.y(gamma.rows[i] + 0.08 + share * (gamma.columns[i] + 1)),
      1.2, Math.max(v.row * share, 1.2)));
  },
  trace(v) {
    const { first, step } = data.trace, samples = trace.length / rows;
    const from = Math.max(0, Math.floor((v.from - first) / step));
    const to = Math.min(samples, Math.ceil((v.to - first) / step) + 1);
    const stride = Math.ceil((to - from + 1) / MOST_POINTS);
    v.c.fillStyle = GREEN;
    for (let row = 0; row < rows; row++) {
      v.c.beginPath();
      v.c.moveTo(v.x(first + from * step), v.y(row));
      for (let i = from; i < to; i += stride)
        v.c.lineTo(v.x(first + i * step), v.y(row + (LANE * trace[row * samples + i]) / TOP));
      v.c.lineTo(v.x(first + to * step), v.y(row));
      v.c.fill();
    }
  },
};
const plots = [...(signals ? ["signals"] : ["target", "decoded"]), "gamma", "s", "trace"];

// The stretch of time that a plot shows: a window that follows the playhead.
function frame(id) {
  const original = id === "target", total = original ? data.length : data.span;
  let shown = Number(byId("window").value) * (original ? data.speed : 1);
  if (id === "s") shown = Math.min(shown, S_SECONDS);
  const head = original ? toOriginal(now) : now, margin = 0.02 * Math.min(shown, total);
  const from = Math.max(0, Math.min(head - shown / 3, total - shown));
  return { head, from: from - margin, to: Math.min(from + shown, total) + margin };
}

function heightOf(id) {
  if (id === "s") return 240;
  if (signals) return Math.min(Math.max(rows * SIGNAL_ROW, 130), TALLEST);
  return Math.min(Math.max(rows * 14, 100), 380);
}

function labelRows(v) {
  for (let row = 0; row < rows; row++) {
    v.c.fillStyle = "#f3f3f3";
    if (row % 2 === 0) v.c.fillRect(LEFT, v.y(row + 1), v.width - LEFT, v.row);
  }
  v.c.fillStyle = INK;
  v.c.textAlign = signals ? "left" : "right";
  for (let row = 0; row < rows; row += Math.ceil(NAME_PIXELS / v.row)) {
    const label = data.labels[row], short = label.length > 20 ? label.slice(0, 19) + "…" : label;
    if (signals) v.c.fillText(label, LEFT + 10, v.y(row + 1) + 8, v.width - LEFT - 12);
    else v.c.fillText(short, LEFT - 5, v.y(row + 0.5), LEFT - 6);
  }
}

function paint(id) {
  const { top, bottom } = byId(id).getBoundingClientRect();
  if (playing && (bottom < 0 || top > innerHeight)) return;
  const { head, from, to } = frame(id), height = heightOf(id);
  const v = openPlot(id, { left: LEFT, height, from, to, name: id === "target" ? "time (s)" : null });
  v.row = height / rows;
  v.y = (row) => height - row * v.row;
  if (id === "s") labelHeights(v, data.s.range[0].toFixed(2), data.s.axis, data.s.range[1].toFixed(2));
  else labelRows(v);
  clipToPlot(v);
  painters[id](v);
  v.c.fillStyle = "#000";
  v.c.fillRect(v.x(head) - 0.75, 0, 1.5, height);
  views[id] = v;
}

function paintAll() {
  byId("position").value = now / data.span;
  for (const name of ["original", "replay"])
    byId(name).textContent = `${playing?.name === name ? "Pause" : "Play"} ${name}`;
  plots.forEach(paint);
}

function pause() {
  playing?.stop();
  playing = null;
  paintAll();
}

async function play(name) {
  const end = name === "original" ? data.length : data.span;
  const from = name === "original" ? toOriginal(now) : now;
  const started = await sound(name, from < 0 || from > 0.995 * end ? 0 : from);
  pause();
  playing = started;
  const follow = () => {
    if (playing !== started) return;
    const time = Math.min(started.time(), started.end);
    now = name === "original" ? fromOriginal(time) : time;
    if (started.time() > started.end + 6 * RELEASE_S) return pause();
    paintAll();
    requestAnimationFrame(follow);
  };
  follow();
}

function seek(t) {
  const resumed = playing?.name;
  now = Math.max(0, Math.min(t, data.span));
  pause();
  if (resumed) play(resumed);
}

// The note under a click, or the nearest within a finger's reach.
function noteAt(id, x, y) {
  const v = views[id];
  if (id === "signals") return notes.find((note) => note.row === Math.floor((v.height - y) / v.row));
  let nearest = null, least = REACH_PIXELS;
  for (const note of notes) {
    for (const span of id === "target" ? [note.original] : [note.heard, note.played]) {
      if (!visible(v, span)) continue;
      const across = Math.max(v.x(span.onset) - x, x - v.x(span.end), 0);
      const distance = Math.hypot(across, y - v.y(span.row + 0.5));
      if (distance < Math.max(least, across ? 0 : v.row / 2)) [nearest, least] = [note, distance];
    }
  }
  return nearest;
}

function select(note) {
  selected = note;
  paintWhy();
  paintAll();
}

for (const id of plots) {
  byId(id).addEventListener("click", ({ offsetX, offsetY }) => {
    const v = views[id], t = v.from + ((offsetX - LEFT) / (v.width - LEFT)) * (v.to - v.from);
    const note = ["target", "decoded", "signals"].includes(id) && noteAt(id, offsetX, offsetY);
    if (!note) return seek(id === "target" ? fromOriginal(t) : t);
    select(note);
    byId("why-text").scrollIntoView({ block: "nearest" });
  });
}
for (const name of ["original", "replay"])
  byId(name).addEventListener("click", () => (playing?.name === name ? pause() : play(name)));

const windows = [0.5, 1, 2, 4, 8, 16, 32].filter((seconds) => seconds < data.span);
for (const seconds of windows) byId("window").add(new Option(seconds, seconds));
byId("window").add(new Option("all", data.span));
byId("window").value = data.length > 20 ? windows.findLast((w) => w * data.speed <= 12) ?? 0.5 : data.span;
if (!byId("window").value) byId("window").value = data.span;
byId("window").addEventListener("change", paintAll);
byId("position").addEventListener("input", (event) => seek(event.target.value * data.span));

const explained = notes.filter((note) => data.why[note.number]);
for (const note of explained) byId("explained").add(new Option(nameOf(note), note.number));
byId("explained").addEventListener("change", (event) => {
  select(notes[event.target.value]);
  seek(selected.span.onset);
});
byId("top").textContent = data.trace.top.toFixed(0);
byId("jitter").textContent = data.jitter;
addEventListener("resize", () => select(selected));
select(explained.find((note) => note.status === "hit") ?? explained[0] ?? null);
