name: coverage-branching
title: Do the intervals of the branching process cover?
description: 95% intervals in runs that survive to their end, as in Pénisson's studies.
model: branching
seed: 1
replicates: 5000
keep: estimates
parameters: {a: [0.01, 0.08], b: [0.05, 0.05], survival: at-end}
sweep:
  initial: [10, 1000]
  steps: [10, 100]
  theta: [8, 9, 10, 11, 12]
estimators:
  - clse
  - {name: conditioned-clse, interval: [wald, paper]}
  - mle
  - survival-mle
tables:
  - {name: coverage, title: Coverage of 95% intervals, rows: [sum(initial), steps, estimator_id], columns: theta, measure: coverage}
figures:
  - {name: coverage-branching, title: Coverage of 95% intervals, x: theta, y: coverage, colour: estimator_id, panels: [sum(initial), steps]}
