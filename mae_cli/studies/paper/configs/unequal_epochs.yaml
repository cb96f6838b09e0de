# One γ cell hears a long, loud note and a short, quiet one, and sums its reward over both.
learning: {summed_reward: true}
gamma_cells: {adapting: all}
sequence:
  events:
    - {label: note, onset: 0.5, duration: 0.5, intensity: 0.875}
    - {label: note, onset: 3.0, duration: 0.25, intensity: 0.125}
