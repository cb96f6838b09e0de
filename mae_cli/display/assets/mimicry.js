// A hum or a file becomes the tune. Its bytes go to the server, which gives back notes and keeps nothing.
const { megabytes, seconds: SENT_SECONDS } = byId("mimicry").dataset;
const AS_IT_SOUNDS = { echoCancellation: false, noiseSuppression: false, autoGainControl: false }; // those take a hum for noise
let recorder = null;

function tell(text, isProblem) {
  byId("heard").textContent = text;
  byId("heard").classList.toggle("missed", Boolean(isProblem));
  byId("heard").scrollIntoView({ block: "nearest" });
}

function singWhenShown() {
  whenShown = () => {
    byId("summary").scrollIntoView();
    player.play("replay");
  };
}

async function teach(file, name) {
  if (file.size > megabytes * 1e6) return tell(`${name} is larger than ${megabytes} MB.`, true);
  tell(`Reading ${name}…`);
  let response;
  try {
    response = await fetch(`notes${location.search}&name=${encodeURIComponent(name)}`, { method: "POST", body: file });
  } catch {
    return lostServer();
  }
  if (!response.ok) return tell(await response.text(), true);
  const notes = await response.json();
  tell(`${name}: ${notes.length} note(s).`);
  setSeconds("widest");
  wantUndoably({ ...DEFAULTS, settings: { preset: "ensemble" }, notes });
  singWhenShown();
}

async function hum() {
  if (recorder) return recorder.stop();
  let stream;
  try {
    stream = await navigator.mediaDevices.getUserMedia({ audio: AS_IT_SOUNDS });
  } catch (error) {
    const cause = error.name === "NotAllowedError" ? "The microphone was refused" : "No microphone can be used here";
    return tell(`${cause}. You can still drop a recording on the page.`, true);
  }
  const parts = [], timer = setTimeout(() => recorder.stop(), 1000 * SENT_SECONDS);
  recorder = new MediaRecorder(stream);
  recorder.addEventListener("dataavailable", ({ data }) => parts.push(data));
  recorder.addEventListener("stop", () => {
    clearTimeout(timer);
    stream.getTracks().forEach((track) => track.stop());
    recorder = null;
    byId("hum").textContent = "Hum";
    teach(new Blob(parts), "your hum.webm"); // its first bytes tell its true kind
  });
  player.stop();
  recorder.start();
  byId("hum").textContent = "Stop";
  tell("Listening. Hum a few clear notes, and then press Stop.");
}

function singAs(speed, reverse) {
  wantSettings({ "playback.speed": speed, [REVERSE]: reverse });
  singWhenShown();
}

byId("hum").addEventListener("click", hum);
byId("choose").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", async ({ target }) => {
  if (target.files[0]) await teach(target.files[0], target.files[0].name);
  target.value = "";
});
byId("faster").addEventListener("click", () => singAs("2", "false"));
byId("backwards").addEventListener("click", () => singAs("1", "true"));
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", name === "dragover");
    const [file] = name === "drop" ? event.dataTransfer.files : [];
    if (file) teach(file, file.name);
  });
}
