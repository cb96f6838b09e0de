// Sound is made here, a moment ahead of the ear, so that the page need not hold any.
const PARTIALS = [0, 1, 0.35, 0.15, 0.06, 0.03];
const ATTACK_S = 0.008, DECAY_S = 0.5, SUSTAIN = 0.3, RELEASE_S = 0.02, LOUDNESS = 0.3;
const AHEAD_S = 1.5; // a tab in the background gets its timer only once a second
const TICK_MS = 100, LATENCY_S = 0.05;
let audio = null, recording = null;

function strike(output, wave, note, pitch, at) {
  const tone = new OscillatorNode(audio, {
    periodicWave: wave,
    frequency: Math.min(440 * 2 ** ((pitch - 69) / 12), audio.sampleRate / 2),
  });
  const envelope = new GainNode(audio, { gain: 0 }), level = LOUDNESS * (0.1 + 0.9 * note.intensity);
  const end = at + Math.max(note.end - note.onset, 2 * ATTACK_S);
  envelope.gain.setValueAtTime(0, at);
  envelope.gain.linearRampToValueAtTime(level, at + ATTACK_S);
  envelope.gain.setTargetAtTime(SUSTAIN * level, at + ATTACK_S, DECAY_S);
  envelope.gain.setTargetAtTime(0, end, RELEASE_S);
  tone.connect(envelope).connect(output);
  tone.start(at);
  tone.stop(end + 6 * RELEASE_S);
}

const endOf = (replay, name) => (name === "original" ? replay.length : replay.span);

// Play "original" or "replay" from a time of its own. Returns its clock, its end, and a way to stop.
async function sound(replay, name, from) {
  audio ??= new AudioContext();
  await audio.resume();
  const recorded = name === "original" && replay.recording;
  if (recorded) recording ??= await audio.decodeAudioData(unpack(replay.recording, Uint8Array).buffer);
  const output = new DynamicsCompressorNode(audio); // keeps a loud chord from clipping
  output.connect(audio.destination);
  const zero = audio.currentTime + LATENCY_S - from, time = () => Math.max(from, audio.currentTime - zero);
  if (recorded) {
    const source = new AudioBufferSourceNode(audio, { buffer: recording });
    source.connect(output);
    source.start(zero + from, from);
    return { time, end: recording.duration, stop: () => source.stop() };
  }
  const wave = new PeriodicWave(audio, { imag: PARTIALS });
  const waiting = (name === "original" ? replay.original : replay.notes.map((note) => note.played))
    .filter((note) => note && note.end > from)
    .map((note) => ({ ...note, onset: Math.max(note.onset, from) }))
    .sort((a, b) => b.onset - a.onset);
  const schedule = () => {
    while (waiting.length && waiting.at(-1).onset < time() + AHEAD_S) {
      const note = waiting.pop();
      strike(output, wave, note, replay.pitches[note.row], zero + note.onset);
    }
  };
  schedule();
  const timer = setInterval(schedule, TICK_MS);
  const stop = () => {
    clearInterval(timer);
    output.disconnect();
  };
  return { time, end: endOf(replay, name), stop };
}

// Works the buttons "original" and "replay". `headOf(name)` is where to start, and `moveTo(name, time)` follows.
// `rewind()` is called when a sound has played to its end.
class Player {
  name = null;
  #sounding = null;

  constructor(currentReplay, headOf, moveTo, rewind) {
    Object.assign(this, { currentReplay, headOf, moveTo, rewind });
    for (const name of ["original", "replay"])
      byId(name).addEventListener("click", () => (this.name === name ? this.stop() : this.play(name)));
  }

  #set(name, sounding) {
    this.#sounding?.stop();
    [this.name, this.#sounding] = [name, sounding];
    for (const other of ["original", "replay"]) byId(other).textContent = `${other === name ? "Pause" : "Play"} ${other}`;
  }

  stop() {
    const name = this.name;
    this.#set(null, null);
    if (name) this.moveTo(name, this.headOf(name));
  }

  resumeFromHead() {
    if (this.name) this.play(this.name);
  }

  async play(name) {
    const replay = this.currentReplay(), from = this.headOf(name);
    this.#set(null, null);
    const sounding = await sound(replay, name, from < 0 || from > endOf(replay, name) - ATTACK_S ? 0 : from);
    this.#set(name, sounding);
    const follow = () => {
      if (this.#sounding !== sounding) return;
      this.moveTo(name, Math.min(sounding.time(), sounding.end));
      if (sounding.time() > sounding.end + 6 * RELEASE_S) {
        this.stop();
        this.rewind();
      } else {
        requestAnimationFrame(follow);
      }
    };
    follow();
  }
}
