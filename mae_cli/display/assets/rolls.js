// Plots with a row for each label: piano rolls, and signals.
const REACH_PIXELS = 12, MARK_PIXELS = 7, DOT_PIXELS = 3, MOST_POINTS = 2000;
const SIGNAL_LANE = 0.68; // the share of a signal's row that is drawn in; its name has the rest
const NOTE_ROW = 14, SIGNAL_ROW = 46, TALLEST = 4000, NAME_PIXELS = 11; // a taller canvas fails on phones
// A missed note and its extra twin may lie on each other, so their dots keep apart.
const DOT_HEIGHTS = { hit: 0.5, missed: 0.85, extra: 0.15 };

// Signals have long names, which a phone has no margin for. So each stands over its own row.
function marginOf({ signals, labels }) {
  if (signals) return 48;
  return Math.min(130, 48 + 6 * Math.max(0, ...labels.map((label) => label.length - 4)));
}

function openRoll(id, replay, { from, to, name, tallest = 380, rowPixels = NOTE_ROW }) {
  const rows = replay.labels.length;
  let height = Math.min(Math.max(rows * rowPixels, 100), tallest);
  if (replay.signals) height = Math.min(Math.max(rows * SIGNAL_ROW, 130), TALLEST);
  const v = openPlot(id, { left: marginOf(replay), height, from, to, name });
  v.row = height / rows;
  v.lane = replay.signals ? SIGNAL_LANE : 1;
  v.y = (row) => height - row * v.row;
  labelRows(v, replay);
  clipToPlot(v);
  return v;
}

function labelRows(v, { labels, signals, r2 }) {
  v.c.fillStyle = "#f4f1ea";
  for (let row = 0; row < labels.length; row += 2) v.c.fillRect(v.left, v.y(row + 1), v.width - v.left, v.row);
  v.c.fillStyle = INK;
  v.c.textAlign = signals ? "left" : "right";
  for (let row = 0; row < labels.length; row += Math.ceil(NAME_PIXELS / v.row)) {
    const label = labels[row], short = label.length > 20 ? label.slice(0, 19) + "…" : label;
    const share = r2?.[label] == null ? "" : `   R² ${r2[label].toFixed(2)}`;
    if (signals) v.c.fillText(label + share, v.left + 10, v.y(row + 1) + 8, v.width - v.left - 12);
    else v.c.fillText(short, v.left - 5, v.y(row + 0.5), v.left - 6);
  }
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

function outlineNote(v, span, colour, width = 1) {
  if (!visible(v, span)) return;
  v.c.strokeStyle = colour;
  v.c.lineWidth = width;
  v.c.strokeRect(...boxOf(v, span));
  v.c.lineWidth = 1;
}

const dotOf = (v, note) => [v.x(middleOf(note.span)), v.y(note.row + v.lane * DOT_HEIGHTS[note.status])];

// Where the ✕ or the + of a note is. They keep apart, as their dots do.
const markOf = (v, note) => [v.x(note.span.onset) - 6, v.y(note.row + (note.status === "missed" ? 0.7 : 0.3))];

function drawDot(v, note, isSelected) {
  if (!visible(v, note.span)) return;
  v.c.beginPath();
  v.c.arc(...dotOf(v, note), isSelected ? 5 : 2.5, 0, 2 * Math.PI);
  v.c.fillStyle = isSelected ? "#fff" : "#000";
  v.c.strokeStyle = "#000";
  v.c.fill();
  v.c.stroke();
}

function drawSignals(v, { times, levels }, colour) {
  const first = Math.max(firstFrom(times, v.from) - 1, 0);
  const count = Math.min(firstFrom(times, v.to) + 1, times.length) - first;
  const stride = Math.ceil((count + 1) / MOST_POINTS);
  v.c.strokeStyle = colour;
  for (let row = 0; row < levels.length / times.length; row++) {
    drawLine(v, Math.ceil(count / stride), (n) => {
      const i = first + n * stride, level = levels[row * times.length + i];
      return level === MISSING ? null : [v.x(times[i]), v.y(row + v.lane * (0.05 + (0.9 * level) / TOP))];
    });
  }
}

// What was played, and in outline what was due.
function drawReplay(v, { notes, signals }) {
  if (signals) return signals.forEach((signal, side) => drawSignals(v, signal, side ? VERMILION : BLUE));
  for (const note of notes) {
    fillNote(v, note.played, note.status === "extra" ? PURPLE : VERMILION);
    outlineNote(v, note.heard, note.status === "missed" ? RED : BLUE);
  }
  v.c.font = "bold 15px system-ui, sans-serif";
  for (const note of notes.filter(({ status, span }) => status !== "hit" && visible(v, span))) {
    v.c.fillStyle = note.status === "missed" ? RED : PURPLE;
    v.c.fillText(note.status === "missed" ? "✕" : "+", ...markOf(v, note));
  }
}

function nearestOf(things, distanceTo, reach) {
  let nearest = null;
  for (const thing of things) {
    const distance = distanceTo(thing);
    if (distance < reach) [nearest, reach] = [thing, distance];
  }
  return nearest;
}

function distanceToSpan(v, span, x, y) {
  if (!visible(v, span)) return Infinity;
  const across = Math.max(v.x(span.onset) - x, x - v.x(span.end), 0);
  return Math.hypot(across, Math.max(Math.abs(y - v.y(span.row + 0.5)) - v.row / 2, 0));
}

// The note under a click, or the nearest within a finger's reach. Among several, the nearest dot wins.
function noteAt(v, { notes, signals }, x, y) {
  if (signals) return notes.find((note) => note.row === Math.floor((v.height - y) / v.row));
  const toNote = (note) => Math.min(...[note.heard, note.played].map((span) => distanceToSpan(v, span, x, y)));
  const toDot = (note) => Math.hypot(dotOf(v, note)[0] - x, dotOf(v, note)[1] - y);
  const toMark = (note) => Math.hypot(markOf(v, note)[0] - x, markOf(v, note)[1] - y);
  const marked = nearestOf(notes.filter((note) => note.status !== "hit"), toMark, MARK_PIXELS);
  if (marked && !nearestOf(notes, toDot, Math.min(toMark(marked), DOT_PIXELS))) return marked;
  const under = notes.filter((note) => toNote(note) === 0);
  return nearestOf(under, toDot, Infinity) ?? nearestOf(notes, toNote, REACH_PIXELS);
}
