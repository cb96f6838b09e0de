// What the page wants to see, and asking the server for it. One question is under way at a time.
const PATIENCE_MS = 1200; // a run that takes longer gives way to a newer question
const IDLE_MS = 400; // after this long with no change, a changed circuit is checked
const MOST_UNDOS = 50;
// `roll` is the least that the editor shows, and `step` is the lesson's step that set this up.
const DEFAULTS = { settings: {}, notes: null, focus: null, trial: 0, fresh: true, roll: null, step: null };
const FIRST = { ...DEFAULTS, settings: JSON.parse(byId("first").textContent), fresh: false };
const STORE = `mae explore ${location.search}`; // each tab has its own, which outlives a reload
// `good` is the last question that was answered, and `own` the one from before the lesson.
const kept = { wanted: FIRST, good: FIRST, own: null, pinned: null, undos: [], seconds: "0.5", ...recalled() };
let wanted = kept.wanted, shown = null, underWay = null, whenShown = null;
let replay = null; // the last good run, which answers `shown`

function recalled() {
  try {
    return JSON.parse(sessionStorage.getItem(STORE));
  } catch {
    return null;
  }
}

function remember() {
  kept.wanted = wanted;
  byId("undo").disabled = !kept.undos.length;
  for (const undos of [kept.undos, []]) { // long tunes may leave no room for their history
    try {
      return sessionStorage.setItem(STORE, JSON.stringify({ ...kept, undos }));
    } catch {
      // With storage off, a reload starts afresh.
    }
  }
}

function want(changes) {
  wanted = { ...wanted, ...changes };
  setProblem("");
  ask();
}

// For a change that would otherwise lose something.
function wantUndoably(changes) {
  kept.undos = [...kept.undos, wanted].slice(-MOST_UNDOS);
  want(changes);
}

function undo() {
  if (!kept.undos.length) return;
  want(kept.undos.pop());
  paintPlots();
}

const settingsWhere = (test) => Object.fromEntries(Object.entries(wanted.settings).filter(([key]) => test(key)));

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

function post(path, { settings, notes, focus, trial, fresh, roll }, signal) {
  const body = JSON.stringify({ settings, notes, focus, trial, fresh, rows: roll?.rows ?? [] });
  return fetch(path + location.search, { method: "POST", body, signal });
}

// An answer that the page can do without, or null.
async function aside(path, question) {
  try {
    const response = await post(path, question);
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

function lostServer() {
  setProblem("The server does not answer. Run mae explore again, and open the address that it prints.");
  setStatus("This picture is out of date.", true);
}

// New settings go back to their last good values: those that the message names, or else all. Notes stay.
function refused(message) {
  const good = kept.good.fresh === wanted.fresh ? kept.good.settings : wanted.settings;
  const changed = Object.keys(wanted.settings).filter((key) => wanted.settings[key] !== good[key]);
  const named = changed.filter((key) => message.includes(key.replace(/^play\./, "")));
  const undone = named.length ? named : changed;
  whenShown = null;
  if (undone.length) {
    wantSettings(Object.fromEntries(undone.map((key) => [key, good[key] ?? null])));
  } else {
    setStatus(`This cannot be run.${kept.undos.length ? " Undo goes back." : ""}`, true);
    if (!replay) showWithout();
  }
  setProblem(message);
}

// A page that opens on notes which cannot be run still shows them, over the last good run.
async function showWithout() {
  const question = kept.good, data = await aside("picture", question);
  if (!data || replay) return;
  [shown, replay] = [question, replayOf(data)];
  paintAnswer();
}

async function ask() {
  remember();
  if (wanted.notes?.length === 0) {
    if (!replay) showWithout();
    return setStatus("The tune is empty. Draw a note.", true);
  }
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
  else if (!response.ok) refused(text);
}

function answered(question, data, ms) {
  [shown, replay] = [question, replayOf(data)];
  // The note that the server chose stays chosen. `question` may be FIRST, which must not change.
  if (!question.focus && wanted === question) question = shown = wanted = { ...question, focus: focusOf(replay.notes[replay.focus]) };
  kept.good = question;
  remember();
  const done = `${data.learned ? "Learned and replayed" : "Replayed only,"} in ${ms.toFixed(0)} ms.`;
  if (wanted === question) setStatus(done, false);
  paintAnswer();
  if (wanted !== question) return;
  whenShown?.();
  whenShown = null;
  if (data.unchecked) setTimeout(check, IDLE_MS, question);
}

// The trial replays of `mae learn`, which would make a slider slow if it waited for them.
async function check(question) {
  const remark = wanted === question && await aside("check", question);
  if (remark && shown === question) byId("warnings").append(element("li", {}, remark));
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
