# Fig. 4: ten notes, with designed wiring.
learning: {designed: true}
