name: neighbour-effect
title: The size and the power of the test neighbour-effect
description: >
  Open plots, surveyed four times. The 98% profile interval leaves out λ = 0 exactly where the
  one-sided test rejects at 1%, so `rejection` is its size at λ = 0, and its power elsewhere.
model: discrete-contact
seed: 1
replicates: 5000
keep: estimates
parameters: {boundary: open, initial_density: 0.1, steps: 3, background: 0.1}
sweep:
  gamma: [0, 0.3]
  size: [12, 30]
  lambda: [0, 0.02, 0.05, 0.1, 0.2]
estimators:
  - {name: background-mple, interval: profile, level: 0.98}
null_value: {lambda: 0}
tables:
  - {name: rejection, title: The share of plots with a neighbour effect at the 1% level, where: {parameter: lambda}, rows: [gamma, size], columns: lambda, measure: rejection}
figures:
  - {name: neighbour-effect, title: The share of plots with a neighbour effect, where: {parameter: lambda}, x: lambda, y: rejection, colour: size, panels: gamma}
