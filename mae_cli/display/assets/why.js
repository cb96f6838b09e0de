// The panels that show why one note played.
const WHY = { left: 48, height: 120 }, SPIKE_HEIGHT = 1.3; // a γ spike's, in thresholds
const NOUN = signals ? "signal" : "note";
let selected = null;

function shadeNote(v, note) {
  v.c.fillStyle = "#0072b222";
  v.c.fillRect(v.x(note.span.onset), 0, Math.max(v.x(note.span.end) - v.x(note.span.onset), 2), v.height);
}

function drawWide(id, note, own, name, colour) {
  const [from, to, samples] = data.why[note.number].wide, levels = unpack(own.levels, Uint8Array);
  const v = openPlot(id, { ...WHY, from, to });
  labelHeights(v, "0", name, own.top.toFixed(1));
  clipToPlot(v);
  shadeNote(v, note);
  v.c.strokeStyle = colour;
  v.c.globalAlpha = 0.5;
  for (let first = 0; first < levels.length; first += samples) {
    drawLine(v, samples, (i) => [
      v.x(from + ((to - from) * i) / (samples - 1)),
      v.height * (1 - levels[first + i] / TOP),
    ]);
  }
}

function openClose(id, note, own, ...labels) {
  const [from, to] = own.window, v = openPlot(id, { ...WHY, from, to });
  labelHeights(v, ...labels);
  clipToPlot(v);
  shadeNote(v, note);
  v.c.fillStyle = ORANGE;
  for (const t of unpack(own.theta, Float32Array)) v.c.fillRect(v.x(from + t), 0, 2, v.height);
  return v;
}

function drawSpikes(id, note, own, cells) {
  const v = openClose(id, note, own, "1", "S cell", cells), rows = unpack(own.rows, Uint16Array);
  const row = v.height / cells;
  v.c.fillStyle = INK;
  unpack(own.times, Float32Array).forEach((t, i) =>
    v.c.fillRect(v.x(v.from + t), v.height - (rows[i] + 1) * row, 1.3, Math.max(row - 0.5, 1)));
}

function drawVoltage(id, note, own) {
  const top = SPIKE_HEIGHT * data.threshold, v = openClose(id, note, own, "0", "mV", top.toFixed(0));
  const hundredths = unpack(own.mv, Int16Array), y = (mv) => v.height * (1 - mv / top);
  v.c.strokeStyle = INK;
  drawLine(v, hundredths.length, (i) => [
    v.x(v.from + ((v.to - v.from) * i) / (hundredths.length - 1)),
    y(hundredths[i] / 100),
  ]);
  v.c.setLineDash([4, 4]);
  drawLine(v, 2, (i) => [i * v.width, y(data.threshold)]);
  v.c.fillStyle = VERMILION;
  for (const t of unpack(own.fired, Float32Array)) v.c.fillRect(v.x(v.from + t) - 1, 0, 2, y(0.7 * data.threshold));
}

function nameOf(note) {
  const name = `${data.labels[note.row]} at ${note.span.onset.toFixed(2)} s`;
  return signals ? name : `${name} (${note.status})`;
}

function paintWhy() {
  const why = selected && data.why[selected.number];
  byId("why-panels").hidden = !why;
  byId("explained").value = why ? selected.number : "";
  if (!why) {
    byId("why-text").textContent = selected
      ? `The page holds no panels for ${nameOf(selected)}. If its row has synapses, ` +
        `"mae analyze report RUN --explain ${selected.number}" adds them.`
      : `The page holds no panels for any ${NOUN}.`;
    return;
  }
  const [fired, jittered] = [why.played, why.jittered].map((own) => unpack(own.fired, Float32Array).length);
  byId("why-text").textContent =
    `${nameOf(selected)}. This is γ cell ${why.node}, with its ${why.cells} S cells. ` +
    (data.columns > 1 ? `Many γ cells, or branches of them, each play a moment of the ${NOUN}. ` : "") +
    `Its spikes here: ${fired} in the replay, ${jittered} under jitter.`;
  drawWide("why-rates", selected, why.rates, "rate", GREEN);
  drawWide("why-currents", selected, why.currents, "current", BLUE);
  drawSpikes("why-spikes", selected, why.played, why.cells);
  drawSpikes("why-spikes-jittered", selected, why.jittered, why.cells);
  drawVoltage("why-voltage", selected, why.played);
  drawVoltage("why-voltage-jittered", selected, why.jittered);
}
