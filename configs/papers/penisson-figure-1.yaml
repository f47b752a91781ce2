name: penisson-figure-1
title: Pénisson, Figure 1
description: Squared error against the initial size |x₀|, over 10 steps, in surviving runs.
model: branching
seed: 1
replicates: 1000
parameters: {a: [0.01, 0.08], b: [0.05, 0.05], steps: 10, survival: at-end}
sweep:
  theta: [9, 10, 11]
  initial: [10, 20, 50, 100, 200, 500, 1000]
estimators: [perron, clse, conditioned-clse]
baseline: {estimator: clse}
tables:
  - {name: mse, title: Mean squared error, rows: [theta, sum(initial)], columns: estimator, measure: mse}
figures:
  - name: figure-1
    title: Mean squared error against |x₀|
    x: sum(initial)
    y: mse
    colour: estimator
    panels: theta
    log_x: true
    log_y: true
