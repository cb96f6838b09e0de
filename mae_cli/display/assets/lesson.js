// The idea in one picture, and the steps that make the paper's argument. All use the paper's own circuit.
const GLIMPSE_S = 0.3, BEFORE_PULSE_S = 0.02;
let idea = null; // that circuit's replay, as it is by default

// The standard deviation of a γ cell's input currents at one moment.
function spreadAt(why, time) {
  const [from, to, samples] = why.wide, levels = unpack(why.currents.levels, Uint8Array);
  const place = Math.min(Math.max(Math.round(((time - from) / (to - from)) * (samples - 1)), 0), samples - 1);
  const currents = Array.from(levels.filter((_, i) => i % samples === place), (level) => (level * why.currents.top) / TOP);
  const mean = currents.reduce((a, b) => a + b) / currents.length;
  return Math.sqrt(currents.reduce((sum, current) => sum + (current - mean) ** 2, 0) / currents.length);
}

// Two stretches that each begin at a theta pulse: where the inputs are most alike, and where they are not.
function glimpses() {
  const why = idea.why[idea.focus], middle = middleOf(idea.notes[idea.focus].span);
  const all = timesIn(why.played, "theta").map((pulse) => {
    const from = pulse - BEFORE_PULSE_S, to = from + GLIMPSE_S;
    const count = (name) => timesIn(why.played, name).filter((t) => t >= from && t <= to).length;
    return { from, to, spikes: count("times"), fired: count("fired"), spread: spreadAt(why, (from + to) / 2) };
  });
  const equal = nearestOf(all, ({ from, to }) => Math.abs((from + to) / 2 - middle), Infinity);
  // There the cells fire about as often, so that only their timing differs.
  const unequal = nearestOf(all.filter(({ spread }) => spread > 4 * equal.spread), ({ spikes }) => Math.abs(spikes - equal.spikes), Infinity);
  return { equal, unequal };
}

function paintIdea() {
  if (!idea) return;
  const why = idea.why[idea.focus], isNarrow = innerWidth < 800, nowhere = { span: { onset: -9, end: -9 } };
  for (const [side, { from, to, spikes, fired }] of Object.entries(glimpses())) {
    const frame = (wide, narrow, name = "") => ({ from, to, left: isNarrow ? 34 : 48, height: isNarrow ? narrow : wide, name, ticks: name !== "" });
    drawLevels(`${side}-currents`, frame(70, 52), nowhere, why, "currents");
    drawSpikes(`${side}-spikes`, frame(130, 104), nowhere, why.played, why.cells);
    drawVoltage(`${side}-voltage`, frame(60, 44, "time (s)"), nowhere, why.played, idea.threshold);
    const outcome = fired ? `fires ${fired} times (red)` : "stays below its threshold";
    byId(`${side}-text`).textContent = `${why.cells} cells fire ${spikes} spikes. The cell that listens ${outcome}.`;
  }
}

const hits = (run) => run.notes.filter((note) => note.status === "hit").length;
const sSpikes = (run) => timesIn(run.why[run.focus].played, "times").length;

function withEndsSwapped(notes) {
  const first = notes[0], last = notes.at(-1);
  return [{ ...first, label: last.label }, ...notes.slice(1, -1), { ...last, label: first.label }];
}

// `act()` gives what its button changes. `seen()` says what came of that, from the run that is shown.
const STEPS = [
  {
    name: "Equal inputs", panel: "currents-panel", seconds: "widest",
    text: "Slow neurons, the P cells, rise and fall one after another, like a clock. Each drives a spiking S cell, at a strength of its own. A γ (gamma) cell plays one note, and listens to 30 S cells. Their input currents, drawn below, meet at that note, in the shaded band.",
    action: "Look at another note",
    act: () => ({ focus: focusOn(idea.heard[2]) }),
    seen() {
      const why = replay.why[replay.focus], middle = middleOf(replay.notes[replay.focus].span);
      const [at, later] = [middle, middle + 1].map((time) => spreadAt(why, time).toFixed(2));
      return `Another note has other S cells, and they meet at its moment. Their currents differ by ${at} there, and by ${later} a second later. So "many are equal" tells the time.`;
    },
  },
  {
    name: "A volley", panel: "spikes-panel", seconds: "0.5",
    text: "Theta is a rhythm of about eight pulses a second, drawn in grey. A pulse holds every S cell back, and those with equal currents then restart together. Each upright line of spikes is such a volley. It lifts the γ cell's voltage to its threshold.",
    action: "Turn theta off",
    act: () => ({ settings: { [CONTROL]: "no-theta" } }),
    seen: () => `The currents still meet, but with no theta there are no volleys. The γ cells fired ${idea.spikes} spikes with it, and ${replay.spikes} without.`,
  },
  {
    name: "One trial", panel: "tune-panel", seconds: "widest",
    text: "The network hears its tune only once. While a note sounds, its γ cell fires, and is wired to the S cells that fire in step with it. That rule is spike-timing-dependent plasticity, or STDP. Change the tune on the roll below, and a new network hears that.",
    action: "Swap first and last",
    act: () => ({ notes: withEndsSwapped(idea.heard), focus: null }),
    seen: () => `From one hearing, a new network played ${hits(replay)} of the new tune's ${replay.heard.length} notes on time. Now draw or move a note yourself.`,
  },
  {
    name: "Backwards", panel: "notes-panel", seconds: "widest",
    text: "The tune is stored as moments of the clock, and not as a chain of notes. So the clock can run at another speed, or the other way, and the same currents still meet. Nothing needs to be learned again.",
    action: "Run it backwards, at 2×",
    act: () => ({ settings: { [REVERSE]: "true", "playback.speed": "2" } }),
    seen: () => `The same synapses played the tune from its end, in ${replay.span.toFixed(1)} s in place of ${idea.span.toFixed(1)}. Press "Play replay" to hear it.`,
  },
  {
    name: "Jitter", panel: "spikes-panel", seconds: "0.5",
    text: "Is it the timing of the S spikes that plays a note, or only their number? The jitter control moves each spike at random, by up to 20 ms. That keeps their number, and breaks up the volleys.",
    action: "Jitter the spikes",
    act: () => ({ settings: { [CONTROL]: "jitter" } }),
    seen: () => `These S cells still fire ${sSpikes(replay)} spikes, against ${sSpikes(idea)}. But the γ cells fire ${replay.spikes} in place of ${idea.spikes}. So it was synchrony that played the tune.`,
  },
];

const sameRun = (one, other) => ["settings", "notes"].every((name) => JSON.stringify(one[name]) === JSON.stringify(other[name]));

// A step's ending is shown only beside the run that its button makes, since it is true only of that.
function paintLesson() {
  const step = STEPS[wanted.step], card = byId("lesson"), place = byId(step?.panel ?? "summary");
  STEPS.forEach((other, number) => byId("steps").children[number].setAttribute("aria-pressed", other === step));
  byId("step-text").textContent = step?.text ?? "Five short steps make the paper's argument. Take them in any order, turn any knob, or teach it your own tune below.";
  byId("step-action").parentElement.hidden = !step;
  byId("step-action").textContent = step?.action ?? "";
  byId("step-action").disabled = !idea;
  const after = step && idea && { ...DEFAULTS, ...step.act() };
  const isDone = after && wanted === shown && sameRun(shown, after) && (!after.focus || after.focus.label === shown.focus.label);
  byId("step-seen").textContent = isDone ? `You have seen: ${step.seen()}` : "";
  if (card.nextElementSibling === place) return;
  const focused = card.contains(document.activeElement) && document.activeElement;
  place.before(card);
  if (focused) focused.focus({ preventScroll: true });
}

function takeStep(number, changes = {}) {
  if (wanted.step === null) kept.own = wanted;
  setSeconds(STEPS[number].seconds);
  wantUndoably({ ...DEFAULTS, step: number, ...changes });
  whenShown = () => byId("lesson").scrollIntoView();
  paintLesson();
}

for (const [number, step] of STEPS.entries()) {
  const button = element("button", { type: "button", ariaLabel: `${number + 1}. ${step.name}` }, `${number + 1}`, element("span", {}, `. ${step.name}`));
  button.addEventListener("click", () => takeStep(number));
  byId("steps").append(button);
}
byId("step-action").addEventListener("click", () => takeStep(wanted.step, STEPS[wanted.step].act()));
byId("leave").addEventListener("click", () => wantUndoably(kept.own ?? FIRST));

async function fetchIdea() {
  const data = await aside("picture", DEFAULTS);
  idea = data && replayOf(data);
  paintIdea();
  if (replay) paintLesson();
}
