// What every plot shares: a sharp canvas, a time axis, and a mapping onto it.
const BLUE = "#0072b2", VERMILION = "#d55e00", GREEN = "#009e73", THETA = "#c4c4c4";
const RED = "#c00020", PURPLE = "#7b2fbe", INK = "#333";
const TICKS = 20, GAP = 6, AXIS_NAME = 14, PIXELS_A_TICK = 80;

function openPlot(id, { left, height, from, to, name, ticks = true }) {
  const canvas = byId(id), width = Math.max(canvas.clientWidth, 1);
  const whole = height + (ticks ? TICKS : GAP) + (name === "" ? 0 : AXIS_NAME);
  canvas.style.height = `${whole}px`;
  canvas.width = width * devicePixelRatio;
  canvas.height = whole * devicePixelRatio;
  const c = canvas.getContext("2d"), x = (t) => left + ((t - from) / (to - from)) * (width - left);
  c.scale(devicePixelRatio, devicePixelRatio);
  c.font = "11px system-ui, sans-serif";
  c.textBaseline = "middle";
  c.textAlign = "center";
  c.fillStyle = INK;
  const rough = ((to - from) * PIXELS_A_TICK) / width, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  c.fillRect(left, height, width - left, 1);
  for (let n = Math.ceil(from / step); ticks && n * step <= to; n++) {
    c.fillRect(x(n * step), height, 1, 4);
    c.fillText(String(Number((n * step).toFixed(4))), Math.min(x(n * step), width - 12), height + 12);
  }
  c.fillText(name ?? "replay time (s)", (left + width) / 2, height + 26);
  c.textAlign = "right";
  const time = (pixel) => from + ((pixel - left) / (width - left)) * (to - from);
  return { c, x, time, left, width, height, from, to };
}

function labelHeights(v, low, name, high) {
  v.c.fillText(high, v.left - 5, 7);
  v.c.fillText(name, v.left - 5, v.height / 2, v.left - 5);
  v.c.fillText(low, v.left - 5, v.height - 5);
}

function clipToPlot(v) {
  v.c.beginPath();
  v.c.rect(v.left, 0, v.width - v.left, v.height);
  v.c.clip();
  v.c.textAlign = "center";
}

function drawPlayhead(v, time) {
  v.c.fillStyle = "#000";
  v.c.fillRect(v.x(time) - 0.75, 0, 1.5, v.height);
}

// A line through `count` points. One that is null breaks it.
function drawLine(v, count, pointAt) {
  let joined = false;
  v.c.beginPath();
  for (let i = 0; i < count; i++) {
    const point = pointAt(i);
    if (point && joined) v.c.lineTo(...point);
    else if (point) v.c.moveTo(...point);
    joined = Boolean(point);
  }
  v.c.stroke();
}
