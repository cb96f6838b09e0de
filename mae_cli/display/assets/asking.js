// What the page wants to see, and asking the server for it. One question is under way at a time.
const PATIENCE_MS = 1200; // a run that takes longer gives way to a newer question
const FIRST = { settings: JSON.parse(byId("first").textContent), notes: null, focus: null };
const STORE = `mae explore ${location.search}`; // each tab has its own, which outlives a reload
let wanted = recalled() ?? FIRST, shown = null, underWay = null;
let replay = null; // the last good run, which answers `shown`

function recalled() {
  try {
    return JSON.parse(sessionStorage.getItem(STORE));
  } catch {
    return null;
  }
}

function remember() {
  try {
    sessionStorage.setItem(STORE, JSON.stringify(wanted));
  } catch {
    // With storage off, a reload starts afresh.
  }
}

function want(changes) {
  wanted = { ...wanted, ...changes };
  ask();
}

// A value of null gives a key back to the config.
function wantSettings(changes) {
  const entries = Object.entries({ ...wanted.settings, ...changes }).filter(([, text]) => text !== null);
  want({ settings: Object.fromEntries(entries) });
}

function setStatus(text, isStale) {
  document.body.classList.toggle("stale", isStale);
  byId("status").textContent = text;
}

function setProblem(text) {
  byId("problem").textContent = text;
  byId("problem").hidden = !text;
}

const post = (path, question, signal) =>
  fetch(path + location.search, { method: "POST", body: JSON.stringify(question), signal });

function lostServer() {
  setProblem("The server does not answer. Run mae explore again, and open the address that it prints.");
  setStatus("This picture is out of date.", true);
}

// The last good run stays. A page that has none yet goes back to how it opened.
function refused(question, message) {
  setProblem(message);
  if (shown) {
    wanted = shown;
    remember();
    paintControls();
    setStatus("Refused. This is the last good run.", false);
  } else if (question !== FIRST) {
    want(FIRST);
  } else {
    setStatus("Nothing could be run.", true);
  }
}

async function ask() {
  remember();
  setStatus(replay ? "Out of date. Running…" : "Running… A first run compiles the kernels.", true);
  if (underWay) return underWay.hurry();
  const question = wanted, began = performance.now(), request = new AbortController();
  underWay = { hurry: () => setTimeout(() => request.abort(), began + PATIENCE_MS - performance.now()) };
  let response = null, text = "";
  try {
    response = await post("picture", question, request.signal);
    text = await response.text();
  } catch {
    response = null;
  }
  underWay = null;
  const isLatest = wanted === question;
  if (response?.ok) answered(question, JSON.parse(text), performance.now() - began);
  if (!isLatest || request.signal.aborted && !response) ask();
  else if (!response) lostServer();
  else if (!response.ok) refused(question, text);
}

function answered(question, data, ms) {
  [shown, replay] = [question, replayOf(data)];
  // The note that the server chose stays chosen. `question` may be FIRST, which must not change.
  if (!question.focus && wanted === question) question = shown = wanted = { ...question, focus: focusOf(replay.notes[replay.focus]) };
  setProblem("");
  const done = `${data.learned ? "Learned and replayed" : "Replayed only,"} in ${ms.toFixed(0)} ms.`;
  if (wanted === question) setStatus(done, false);
  paintAnswer();
}

async function download() {
  try {
    const response = await post("run", shown);
    if (!response.ok) return setProblem(await response.text());
    const link = Object.assign(document.createElement("a"), { download: "explored.h5" });
    link.href = URL.createObjectURL(await response.blob());
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch {
    lostServer();
  }
}
