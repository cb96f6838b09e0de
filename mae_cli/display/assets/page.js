"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const unpack = (text, Type) => {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Type(bytes.buffer);
};
const gamma = {
  times: unpack(data.gamma.times, Float32Array),
  rows: unpack(data.gamma.rows, Uint16Array),
  columns: unpack(data.gamma.columns, Uint8Array),
};
const s = { times: unpack(data.s.times, Float32Array), levels: unpack(data.s.levels, Uint8Array) };
const theta = unpack(data.theta, Float32Array), trace = unpack(data.trace.levels, Uint8Array);
const BLUE = "#0072b2", VERMILION = "#d55e00", GREEN = "#009e73", ORANGE = "#e69f00";
const rows = data.labels.length, AXIS = 34, S_SECONDS = 2;
const LEFT = Math.min(130, 44 + 6 * Math.max(0, ...data.labels.map((label) => label.length - 3)));
const players = { original: byId("original"), replay: byId("replay") };

// The playhead is kept in replay seconds; the original's time follows from it.
let now = 0;
const toOriginal = (t) => (data.reverse ? data.length - t * data.speed : t * data.speed);
const fromOriginal = (t) => (data.reverse ? data.length - t : t) / data.speed;

function forEachVisible(times, from, to, visit) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < from) low = middle + 1; else high = middle;
  }
  for (let i = low; i < times.length && times[i] <= to; i++) visit(i);
}

function drawNotes(v, notes, colour, outline) {
  v.c.fillStyle = v.c.strokeStyle = colour;
  for (const [row, onset, end, intensity] of notes) {
    if (end < v.from || onset > v.to) continue;
    const box = [v.x(onset) + 0.5, v.y(row + 0.92), Math.max(v.x(end) - v.x(onset) - 1.5, 1), v.row * 0.84];
    v.c.globalAlpha = outline ? 0.9 : 0.25 + 0.75 * intensity;
    if (outline) v.c.strokeRect(...box); else v.c.fillRect(...box);
  }
  v.c.globalAlpha = 1;
}

const painters = {
  target: (v) => drawNotes(v, data.target, BLUE),
  decoded(v) {
    drawNotes(v, data.decoded, VERMILION);
    drawNotes(v, data.expected, BLUE, true);
  },
  s(v) {
    v.c.fillStyle = ORANGE;
    forEachVisible(theta, v.from, v.to, (i) => v.c.fillRect(v.x(theta[i]), 0, 2, v.height));
    v.c.fillStyle = "#222";
    forEachVisible(s.times, v.from, v.to, (i) =>
      v.c.fillRect(v.x(s.times[i]), v.height * (1 - s.levels[i] / 255), 1.2, 1.2));
    if (!s.times.length) v.c.fillText("No S spikes were recorded.", v.x((v.from + v.to) / 2), 40);
  },
  gamma(v) {
    v.c.fillStyle = VERMILION;
    const share = 0.84 / data.columns;
    forEachVisible(gamma.times, v.from, v.to, (i) => v.c.fillRect(
      v.x(gamma.times[i]), v.y(gamma.rows[i] + 0.08 + share * (gamma.columns[i] + 1)),
      1.2, Math.max(v.row * share, 1.2)));
  },
  trace(v) {
    const { first, step } = data.trace, samples = trace.length / rows;
    const from = Math.max(0, Math.floor((v.from - first) / step));
    const to = Math.min(samples, Math.ceil((v.to - first) / step) + 1);
    const stride = Math.ceil((to - from + 1) / 2000);
    v.c.fillStyle = GREEN;
    for (let row = 0; row < rows; row++) {
      v.c.beginPath();
      v.c.moveTo(v.x(first + from * step), v.y(row));
      for (let i = from; i < to; i += stride)
        v.c.lineTo(v.x(first + i * step), v.y(row + trace[row * samples + i] / 255));
      v.c.lineTo(v.x(first + to * step), v.y(row));
      v.c.fill();
    }
  },
};

// The stretch of time that a plot shows: a window that follows the playhead.
function frame(id) {
  const original = id === "target", total = original ? data.length : data.span;
  let shown = Number(byId("window").value) * (original ? data.speed : 1);
  if (id === "s") shown = Math.min(shown, S_SECONDS);
  const head = original ? toOriginal(now) : now, margin = 0.02 * Math.min(shown, total);
  const from = Math.max(0, Math.min(head - shown / 3, total - shown));
  return { head, from: from - margin, to: Math.min(from + shown, total) + margin };
}

function drawAxes(v, id, width) {
  const c = v.c;
  c.fillStyle = "#444";
  c.textAlign = "right";
  if (id === "s") {
    const [low, high] = data.s.range;
    c.fillText(high.toFixed(2), LEFT - 5, 7);
    c.fillText(data.s.axis, LEFT - 2, v.height / 2);
    c.fillText(low.toFixed(2), LEFT - 5, v.height - 5);
  }
  for (let row = 0; id !== "s" && row < rows; row++) {
    c.fillStyle = "#f3f3f3";
    if (row % 2 === 0) c.fillRect(LEFT, v.y(row + 1), width - LEFT, v.row);
    c.fillStyle = "#444";
    const label = data.labels[row], short = label.length > 20 ? label.slice(0, 19) + "…" : label;
    if (row % Math.ceil(11 / v.row) === 0) c.fillText(short, LEFT - 5, v.y(row + 0.5), LEFT - 6);
  }
  const rough = ((v.to - v.from) * 80) / width, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  c.textAlign = "center";
  c.fillRect(LEFT, v.height, width - LEFT, 1);
  for (let n = Math.ceil(v.from / step); n * step <= v.to; n++) {
    c.fillRect(v.x(n * step), v.height, 1, 4);
    c.fillText(String(Number((n * step).toFixed(4))), v.x(n * step), v.height + 12);
  }
  c.fillText(id === "target" ? "time (s)" : "replay time (s)", (LEFT + width) / 2, v.height + 26);
}

function paint(id) {
  const canvas = byId(id), height = id === "s" ? 240 : Math.min(Math.max(rows * 14, 130), 380);
  canvas.style.height = `${height + AXIS}px`;
  const { top, bottom, width } = canvas.getBoundingClientRect();
  if (playing() && (bottom < 0 || top > innerHeight)) return;
  canvas.width = width * devicePixelRatio;
  canvas.height = (height + AXIS) * devicePixelRatio;
  const c = canvas.getContext("2d"), v = { ...frame(id), c, height, row: height / rows };
  v.x = (t) => LEFT + ((t - v.from) / (v.to - v.from)) * (width - LEFT);
  v.y = (row) => height - row * v.row;
  c.scale(devicePixelRatio, devicePixelRatio);
  c.font = "11px system-ui, sans-serif";
  c.textBaseline = "middle";
  drawAxes(v, id, width);
  c.beginPath();
  c.rect(LEFT, 0, width - LEFT, height);
  c.clip();
  painters[id](v);
  c.fillStyle = "#000";
  c.fillRect(v.x(v.head) - 0.75, 0, 1.5, height);
}

const playing = () => Object.values(players).some((player) => !player.paused);
function paintAll() {
  byId("position").value = now / data.span;
  Object.keys(painters).forEach(paint);
}

function seek(t) {
  now = Math.max(0, Math.min(t, data.span));
  players.replay.currentTime = now;
  players.original.currentTime = Math.max(0, toOriginal(now));
  paintAll();
}

for (const player of Object.values(players)) {
  const follow = () => {
    now = player === players.replay ? player.currentTime : fromOriginal(player.currentTime);
    paintAll();
  };
  const animate = () => {
    follow();
    if (!player.paused) requestAnimationFrame(animate);
  };
  player.addEventListener("play", () => {
    Object.values(players).forEach((other) => other !== player && other.pause());
    animate();
  });
  // A paused player's own slider moves the playhead too; `seek` moving it must not.
  player.addEventListener("seeked", () => player.matches(":hover, :focus") && follow());
}
for (const id of Object.keys(painters)) {
  byId(id).addEventListener("click", (event) => {
    const { from, to } = frame(id);
    const t = from + ((event.offsetX - LEFT) / (byId(id).clientWidth - LEFT)) * (to - from);
    seek(id === "target" ? fromOriginal(t) : t);
  });
}
const windows = [0.5, 1, 2, 4, 8, 16, 32].filter((seconds) => seconds < data.span);
for (const seconds of windows) byId("window").add(new Option(seconds, seconds));
byId("window").add(new Option("all", data.span));
byId("window").value = data.length > 16 ? windows.findLast((w) => w * data.speed <= 12) ?? 0.5 : data.span;
if (!byId("window").value) byId("window").value = data.span;
byId("window").addEventListener("change", paintAll);
byId("position").addEventListener("input", (event) => seek(event.target.value * data.span));
byId("top").textContent = data.trace.top.toFixed(0);
addEventListener("resize", paintAll);
paintAll();
