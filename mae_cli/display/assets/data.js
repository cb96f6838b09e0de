// A replay's data, unpacked. Times are replay seconds unless a name says otherwise.
const byId = (id) => document.getElementById(id);
const TOP = 254, MISSING = 255; // of a value that is packed into a byte

function unpack(text, Type) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Type(bytes.buffer);
}

// Notes, each of which is null if that side of the match has none.
function unpackNotes(rows, text) {
  const values = unpack(text, Float32Array);
  return Array.from(unpack(rows, Uint16Array), (row, number) => {
    const [onset, end, intensity] = values.subarray(3 * number);
    return Number.isNaN(onset) ? null : { row, onset, end, intensity };
  });
}

// `original` is the tune as it was learned, in its own time. Each of `notes` was due in the replay
// (`heard`), was played, or both.
function replayOf(data) {
  const original = unpackNotes(data.original.rows, data.original.spans);
  const [heard, played] = [data.notes.heard, data.notes.played].map((text) => unpackNotes(data.notes.rows, text));
  const notes = Array.from(unpack(data.notes.originals, Int32Array), (origin, number) => {
    const span = heard[number] ?? played[number];
    let status = "extra";
    if (heard[number]) status = played[number] ? "hit" : "missed";
    return { number, row: span.row, heard: heard[number], played: played[number], original: original[origin], status, span };
  });
  const signals = data.signals?.map((signal) => ({
    times: unpack(signal.times, Float32Array),
    levels: unpack(signal.levels, Uint8Array),
  }));
  return { ...data, original, notes, signals };
}

// The path's points are evenly spaced in playback time. Its end lines go on beyond it.
function toOriginal({ path }, t) {
  const last = path.length - 1, place = (t / path[last][0]) * last;
  const i = Math.min(Math.max(Math.floor(place), 0), last - 1);
  return path[i][1] + (place - i) * (path[i + 1][1] - path[i][1]);
}

// When the replay first passes a moment of the original, or else comes nearest to it.
function fromOriginal({ path }, wanted) {
  let nearest = path[0];
  for (let i = 1; i < path.length; i++) {
    const [t0, p0] = path[i - 1], [t1, p1] = path[i];
    if (p0 !== p1 && (wanted - p0) * (wanted - p1) <= 0) return t0 + ((wanted - p0) / (p1 - p0)) * (t1 - t0);
    if (Math.abs(p1 - wanted) < Math.abs(nearest[1] - wanted)) nearest = path[i];
  }
  return nearest[0];
}

// The first and last moments of the original that the replay passes.
function playedPart({ path, length }) {
  const places = path.map(([, place]) => Math.min(Math.max(place, 0), length));
  return [Math.min(...places), Math.max(...places)];
}

const middleOf = (span) => (span.onset + span.end) / 2;

function nameOf(replay, note) {
  const name = `${replay.labels[note.row]} at ${note.span.onset.toFixed(2)} s`;
  return replay.signals ? name : `${name} (${note.status})`;
}

function firstFrom(times, from) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < from) low = middle + 1; else high = middle;
  }
  return low;
}
