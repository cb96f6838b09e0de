# Events written out: two chords and a repeated top note, replayed backwards at double speed.
preset: ensemble
sequence:
  events:
    - {label: C4, onset: 0.0, duration: 0.8, intensity: 0.4}
    - {label: E4, onset: 0.0, duration: 0.8, intensity: 0.4}
    - {label: G4, onset: 0.0, duration: 0.4, intensity: 0.9}
    - {label: G4, onset: 0.4, duration: 0.4, intensity: 0.7}
    - {label: B3, onset: 1.0, duration: 0.8, intensity: 0.3}
    - {label: D4, onset: 1.0, duration: 0.8, intensity: 0.3}
    - {label: G4, onset: 1.0, duration: 0.8, intensity: 0.8}
playback:
  speed: 2
  reverse: true
