name: penisson-figure-2
title: Pénisson, Figure 2
description: >-
  Squared error against the number of steps n, from |x₀| = 100, in runs that survive to n. Below the
  critical θ = 10 long survivors are atypical, so the error rises again.
model: branching
seed: 1
replicates: 1000
parameters: {a: [0.01, 0.08], b: [0.05, 0.05], initial: 100, survival: at-end}
sweep:
  theta: [9, 10, 11]
  steps: [5, 10, 20, 30, 40, 60, 80, 100, 150]
estimators: [perron, clse, conditioned-clse]
baseline: {estimator: clse}
tables:
  - {name: mse, title: Mean squared error, rows: [theta, steps], columns: estimator, measure: mse}
figures:
  - name: figure-2
    title: Mean squared error against n
    x: steps
    y: mse
    colour: estimator
    panels: theta
    log_y: true
