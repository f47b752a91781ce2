name: coverage-discrete
title: Do the intervals of the discrete contact process cover?
description: The sandwich interval, and the naive one that takes sites as independent, after 4 steps.
model: discrete-contact
seed: 1
replicates: 5000
keep: estimates
parameters: {gamma: 0.35, boundary: torus, initial_density: 0.4, steps: 4}
sweep:
  size: [8, 16, 64]
  lambda: [0.05, 0.1, 0.25, 0.4, 0.6]
estimators:
  - {name: mple, interval: [sandwich, naive]}
tables:
  - {name: coverage, title: Coverage of 95% intervals, rows: [parameter, interval, size], columns: lambda, measure: coverage}
figures:
  - {name: coverage-discrete, title: Coverage of 95% intervals, x: lambda, y: coverage, colour: size, panels: [parameter, interval]}
