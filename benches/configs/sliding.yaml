# A window of 7 steps at every step.
model: branching
replicates: 50
parameters: {theta: 1, a: [0.5, 0.5], initial: 100_000, steps: 10_000}
masks: {kind: window, length: 7, stride: 1}
