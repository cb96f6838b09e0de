# Which weight and depression make the circuit work again with 20 synapses a note?
base: ../paper.yaml
learning: {synapses: 20}
ranges:
  synapses.weight: {from: 0.02, to: 0.5, log: true}
  synapses.depression: {from: 0, to: 0.2}
