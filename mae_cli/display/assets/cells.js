// Plots of one γ cell and of its S cells. Each is given its canvas, and a `frame` for `openPlot`.
const SPIKE_HEIGHT = 1.3; // a γ spike's, in thresholds

function openShaded(id, frame, note, ...labels) {
  const v = openPlot(id, frame);
  labelHeights(v, ...labels);
  clipToPlot(v);
  v.c.fillStyle = "#0072b222";
  v.c.fillRect(v.x(note.span.onset), 0, Math.max(v.x(note.span.end) - v.x(note.span.onset), 2), v.height);
  return v;
}

// `kind` is "rates", of the P cells, or "currents", of the S cells.
function drawLevels(id, frame, note, why, kind) {
  const [from, to, samples] = why.wide, levels = unpack(why[kind].levels, Uint8Array);
  const v = openShaded(id, frame, note, "0", kind.slice(0, -1), why[kind].top.toFixed(1));
  v.c.strokeStyle = kind === "rates" ? GREEN : BLUE;
  v.c.globalAlpha = 0.5;
  for (let first = 0; first < levels.length; first += samples) {
    drawLine(v, samples, (i) => [
      v.x(from + ((to - from) * i) / (samples - 1)),
      v.height * (1 - levels[first + i] / TOP),
    ]);
  }
  v.c.globalAlpha = 1;
  return v;
}

// A close view's times count from the start of its window.
const timesIn = (close, name) => Array.from(unpack(close[name], Float32Array), (t) => close.window[0] + t);

function drawTheta(v, times) {
  v.c.fillStyle = THETA;
  for (const t of times) v.c.fillRect(v.x(t), 0, 2, v.height);
}

function drawSpikes(id, frame, note, close, cells) {
  const v = openShaded(id, frame, note, "1", "S cell", cells), rows = unpack(close.rows, Uint16Array);
  const row = v.height / cells;
  drawTheta(v, timesIn(close, "theta"));
  v.c.fillStyle = INK;
  timesIn(close, "times").forEach((t, i) =>
    v.c.fillRect(v.x(t), v.height - (rows[i] + 1) * row, 1.6, Math.max(row - 0.5, 1)));
  return v;
}

function drawVoltage(id, frame, note, close, threshold) {
  const top = SPIKE_HEIGHT * threshold, v = openShaded(id, frame, note, "0", "mV", top.toFixed(0));
  const hundredths = unpack(close.mv, Int16Array), y = (mv) => v.height * (1 - mv / top);
  const [from, to] = close.window;
  drawTheta(v, timesIn(close, "theta"));
  v.c.strokeStyle = INK;
  drawLine(v, hundredths.length, (i) => [
    v.x(from + ((to - from) * i) / (hundredths.length - 1)),
    y(hundredths[i] / 100),
  ]);
  v.c.setLineDash([4, 4]);
  drawLine(v, 2, (i) => [i * v.width, y(threshold)]);
  v.c.setLineDash([]);
  v.c.fillStyle = VERMILION;
  for (const t of timesIn(close, "fired")) v.c.fillRect(v.x(t) - 1, 0, 2, y(0.7 * threshold));
  return v;
}

// One note in words: what became of it, and what its γ cell did within the shaded band.
function storyOf(replay, note, why) {
  const words = [`${nameOf(replay, note)}.`];
  if (note.original && !replay.signals) words.push(`In the original it is at ${note.original.onset.toFixed(2)} s.`);
  if (why.account) words.push(why.account);
  if (!why.played) return words.join(" ");
  const [fired, jittered] = [why.played, why.jittered].map((close) =>
    timesIn(close, "fired").filter((t) => t >= note.span.onset && t <= note.span.end).length);
  words.push(`This is γ cell ${why.node}, with its ${why.cells} S cells.`);
  if (replay.columns > 1)
    words.push(`Many γ cells, or branches of them, each play a moment of the ${replay.signals ? "signal" : "note"}.`);
  const ifJittered = replay.control === "jitter" ? "" : `, ${jittered} under jitter`;
  words.push(`Its spikes in the shaded band: ${fired} in the replay${ifJittered}.`);
  return words.join(" ");
}
