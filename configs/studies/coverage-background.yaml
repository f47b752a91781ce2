name: coverage-background
title: Do the intervals of background-mple cover?
description: >
  A 30 × 30 open plot, surveyed four times, with and without recovery. Each neighbourhood is fitted
  by the right estimator and by the two wrong ones.
model: discrete-contact
seed: 1
replicates: 5000
keep: estimates
parameters: {size: 30, boundary: open, initial_density: 0.1, steps: 3, background: 0.05}
cells:
  - {neighbourhood: 4, lambda: 0.15}
  - {neighbourhood: 8, lambda: 0.08}
  - {neighbourhood: power, exponent: 2, radius: 3, lambda: 0.08}
sweep:
  gamma: [0, 0.3]
estimators:
  - {name: background-mple, neighbourhood: [4, 8, power]}
tables:
  - {name: coverage, title: Coverage of 95% intervals, rows: [neighbourhood, lambda, estimator_id, gamma], columns: parameter, measure: coverage}
