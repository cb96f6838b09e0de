// The run's data, unpacked. Times are replay seconds unless a name says otherwise.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const TOP = 254, MISSING = 255; // of a value that is packed into a byte

function unpack(text, Type) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Type(bytes.buffer);
}

const gamma = {
  times: unpack(data.gamma.times, Float32Array),
  rows: unpack(data.gamma.rows, Uint16Array),
  columns: unpack(data.gamma.columns, Uint8Array),
};
const s = { times: unpack(data.s.times, Float32Array), levels: unpack(data.s.levels, Uint8Array) };
const theta = unpack(data.theta, Float32Array), trace = unpack(data.trace.levels, Uint8Array);
const signals = data.signals?.map((own) => ({
  times: unpack(own.times, Float32Array),
  levels: unpack(own.levels, Uint8Array),
}));

const toOriginal = (t) => (data.reverse ? data.length - t * data.speed : t * data.speed);
const fromOriginal = (t) => (data.reverse ? data.length - t : t) / data.speed;

// Each note was heard, played, or both. `original` is the heard one in the original's own time.
const notes = (() => {
  const sides = [data.notes.heard, data.notes.played].map((text) => unpack(text, Float32Array));
  return Array.from(unpack(data.notes.rows, Uint16Array), (row, number) => {
    const [heard, played] = sides.map((values) => {
      const [onset, end, intensity] = values.subarray(3 * number);
      return Number.isNaN(onset) ? null : { row, onset, end, intensity };
    });
    let original = null, status = "extra";
    if (heard) {
      const ends = [toOriginal(heard.onset), toOriginal(heard.end)];
      original = { ...heard, onset: Math.min(...ends), end: Math.max(...ends) };
      status = played ? "hit" : "missed";
    }
    return { number, row, heard, played, original, status, span: heard ?? played };
  });
})();
