# Fig. 1b and 1d: the clock's currents, at 1x and at this speed. The events mark confluences.
learning: {designed: true, design_span: 0, synapses: 6}
playback: {speed: 1.5}
sequence:
  events:
    - {label: early, onset: 0.9, duration: 0.2, intensity: 0.5}
    - {label: quiet, onset: 2.4, duration: 0.2, intensity: 0.125}
    - {label: loud, onset: 2.4, duration: 0.2, intensity: 0.875}
    - {label: late, onset: 3.8, duration: 0.2, intensity: 0.5}
