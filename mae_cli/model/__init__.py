"""The circuit, in the paper's nouns: clock, rhythm, S layer, γ layer, plasticity, learn, play."""
