// The report's panels that show why one note played.
const replay = replayOf(JSON.parse(byId("data").textContent));
const WHY = { left: 48, height: 120 };
const QUESTIONS = { hit: "Why it played", missed: "Why it was missed", extra: "Why it is extra" };
let selected = null;

function withoutPanels() {
  if (!selected) return "The page holds no panels.";
  const opening = `To stay small, the page holds no panels for ${nameOf(replay, selected)}.`;
  if (!replay.file) return `${opening} The live page of mae explore shows any note.`;
  const trial = replay.trial ? ` --trial ${replay.trial}` : "";
  return `${opening} "mae explore ${replay.file}" shows any note. ` +
    `"mae analyze report ${replay.file}${trial} --explain ${selected.number}" adds this one to the page.`;
}

function paintWhy() {
  const why = selected && replay.why[selected.number];
  byId("why-panels").hidden = !why?.played;
  byId("explained").value = selected?.number ?? "";
  byId("why-question").textContent = QUESTIONS[selected?.status ?? "hit"];
  byId("why-text").textContent = why ? storyOf(replay, selected, why) : withoutPanels();
  if (!why?.played) return;
  const frameOf = ([from, to]) => ({ ...WHY, from, to }), frame = frameOf(why.played.window);
  drawLevels("why-rates", frameOf(why.wide), selected, why, "rates");
  drawLevels("why-currents", frameOf(why.wide), selected, why, "currents");
  drawSpikes("why-spikes", frame, selected, why.played, why.cells);
  drawVoltage("why-voltage", frame, selected, why.played, replay.threshold);
  if (replay.control === "jitter") return;
  drawSpikes("why-spikes-jittered", frame, selected, why.jittered, why.cells);
  drawVoltage("why-voltage-jittered", frame, selected, why.jittered, replay.threshold);
}
