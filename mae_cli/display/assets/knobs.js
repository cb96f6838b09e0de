// The sliders, the switches, and the keys that were typed.
const REVERSE = "playback.reverse", CONTROL = "playback.control";

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const knobOf = (key) => replay.knobs.find((knob) => knob.key === key);
const withUnit = (knob, value) => `${value} ${knob.unit}`.trim();

function makeKnob({ key, name, learns }) {
  const slider = element("input", { type: "range", id: key, min: 0, step: 1 });
  slider.addEventListener("input", () => {
    // A key that was typed for playback alone would hide the slider's effect.
    wantSettings({ [key]: String(knobOf(key).values[slider.value]), [`play.${key}`]: null });
    paintKnob(knobOf(key));
  });
  const label = element("label", { htmlFor: key }, name), output = element("output", { id: `${key} value` });
  const mark = element("span", { id: `${key} preset`, className: "preset" });
  const track = element("div", { className: "track" }, slider, mark);
  byId(learns ? "learning-knobs" : "replay-knobs").append(element("div", { className: "knob" }, label, output, track));
}

function paintKnob(knob) {
  if (!byId(knob.key)) makeKnob(knob);
  const { key, values } = knob, slider = byId(key), asked = Number(wanted.settings[key]);
  const value = wanted === shown || Number.isNaN(asked) ? knob.value : asked;
  slider.max = values.length - 1;
  slider.value = values.indexOf(nearestOf(values, (other) => Math.abs(other - value), Infinity));
  slider.setAttribute("aria-valuetext", `${withUnit(knob, value)}; the preset has ${knob.preset}`);
  byId(`${key} value`).textContent = withUnit(knob, value);
  const mark = byId(`${key} preset`);
  mark.style.setProperty("--share", values.indexOf(knob.preset) / slider.max);
  mark.textContent = `▴${knob.preset}`;
}

function paintTyped() {
  const typed = Object.entries(wanted.settings).filter(([key]) => !knobOf(key) && ![REVERSE, CONTROL, "cue"].includes(key));
  byId("typed").replaceChildren(...typed.map(([key, text]) => {
    const button = element("button", { type: "button", title: "Remove this setting" }, `${key}=${text} ✕`);
    button.addEventListener("click", () => {
      wantSettings({ [key]: null });
      byId("key").focus();
    });
    return button;
  }));
}

function paintControls() {
  replay.knobs.forEach(paintKnob);
  if (wanted !== shown) return;
  byId("cue-part").hidden = replay.cues.length < 2;
  byId("cue").replaceChildren(...replay.cues.map(([cue, typed]) => new Option(cue ?? "(no name)", typed, false, cue === replay.cue)));
  byId("trial-part").hidden = replay.trials < 2;
  byId("trial").replaceChildren(...Array.from({ length: replay.trials }, (_, n) => new Option(n, n, false, n === replay.trial)));
  paintTyped();
  byId("reverse").checked = replay.reverse;
  for (const choice of document.getElementsByName("control")) choice.checked = choice.value === String(replay.control);
}

byId("reverse").addEventListener("change", ({ target }) => wantSettings({ [REVERSE]: String(target.checked) }));
for (const choice of document.getElementsByName("control"))
  choice.addEventListener("change", () => wantSettings({ [CONTROL]: choice.value }));
byId("cue").addEventListener("change", ({ target }) =>
  wantUndoably({ settings: { ...wanted.settings, cue: target.value }, notes: null, focus: null, roll: null }));
byId("trial").addEventListener("change", ({ target }) => want({ trial: Number(target.value) }));
byId("drawer").addEventListener("click", ({ target }) =>
  target.setAttribute("aria-expanded", target.closest("aside").classList.toggle("open")));
byId("other").addEventListener("submit", (event) => {
  event.preventDefault();
  const [, key, text] = byId("key").value.match(/^\s*([^=\s]+)\s*=(.*)$/) ?? [];
  if (key) wantSettings({ [key]: text.trim() });
  else setProblem("Write it as key=value, such as gamma_cells.tau_ms=3.");
});
