// The report's panels that show why one note played.
const replay = replayOf(JSON.parse(byId("data").textContent));
const WHY = { left: 48, height: 120 };
const QUESTIONS = { hit: "Why it played", missed: "Why it was missed", extra: "Why it is extra" };
let selected = null;

function withoutPanels() {
  if (!selected) return "The page holds no panels.";
  const file = replay.file ?? "FILE", words = [
    `To stay small, the page holds no panels for ${nameOf(replay, selected)}.`,
    `"mae explore ${file}" shows any note${replay.file ? "." : " of a tune or of a run file."}`,
  ];
  if (replay.file) words.push(`"mae analyze report ${file} --explain ${selected.number}" adds this one to the page.`);
  return words.join(" ");
}

function paintWhy() {
  const why = selected && replay.why[selected.number];
  byId("why-panels").hidden = !why?.played;
  byId("explained").value = why ? selected.number : "";
  byId("why-question").textContent = QUESTIONS[selected?.status ?? "hit"];
  byId("why-text").textContent = why ? storyOf(replay, selected, why) : withoutPanels();
  if (!why?.played) return;
  const frameOf = ([from, to]) => ({ ...WHY, from, to }), frame = frameOf(why.played.window);
  drawLevels("why-rates", frameOf(why.wide), selected, why, "rates");
  drawLevels("why-currents", frameOf(why.wide), selected, why, "currents");
  drawSpikes("why-spikes", frame, selected, why.played, why.cells);
  drawSpikes("why-spikes-jittered", frame, selected, why.jittered, why.cells);
  drawVoltage("why-voltage", frame, selected, why.played, replay.threshold);
  drawVoltage("why-voltage-jittered", frame, selected, why.jittered, replay.threshold);
}
