// The guided steps. Each sets the direction and the control, and points to one panel.
const STEPS = [
  {
    name: "Equal inputs", panel: "currents", seconds: "widest",
    text: "Each S cell gets a slow current from the clock. Learning picked this note's cells because their currents meet at the note, in the shaded band. Pick another note, and other cells meet there.",
  },
  {
    name: "A volley", panel: "spikes", seconds: "1",
    text: "A theta pulse, in grey, holds every S cell back. Those with equal currents then restart together. Look for the upright lines of spikes in the band: each is a volley, and lifts the γ cell below. Now turn theta's strength to 0.",
  },
  {
    name: "One trial", panel: "tune", seconds: "widest",
    text: "The network has heard the tune only once. While a note sounds, spike timing (STDP) wires its γ cell to the S cells that fire in step with it. Draw or move a note on the roll at the bottom, and a new network learns that.",
  },
  {
    name: "Reverse", panel: "notes", seconds: "widest", reverse: true,
    text: "The clock now runs backwards, and nothing is learned again. The same currents still meet, but in the opposite order. Change the speed too, and play the replay.",
  },
  {
    name: "Jitter", panel: "voltage", seconds: "1", control: "jitter",
    text: "Each S spike is now moved a little, at random. The rates stay, and the volleys go. If the notes go too, it was synchrony that played them. Raise the weight, and see when rate alone is enough.",
  },
];

function pointTo(step) {
  byId("step-text").textContent = step?.text ?? "Take these steps in order, or turn any knob.";
  for (const [number, other] of STEPS.entries()) {
    byId("steps").children[number].setAttribute("aria-pressed", other === step);
    byId(`${other.panel}-panel`).classList.toggle("pointed", other === step);
  }
}

for (const [number, step] of STEPS.entries()) {
  const button = element("button", { type: "button" }, `${number + 1}. ${step.name}`);
  button.addEventListener("click", () => {
    pointTo(step);
    byId("window").value = step.seconds;
    wantSettings({ [REVERSE]: String(Boolean(step.reverse)), [CONTROL]: step.control ?? "null" });
  });
  byId("steps").append(button);
}
pointTo(null);
