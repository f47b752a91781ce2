name: coverage-simulation
title: Does the simulation interval cover on small snapshots?
description: Each interval simulates 50 further runs, so this study is kept to small snapshots.
model: contact
seed: 1
replicates: 1000
keep: estimates
parameters: {dimension: 2}
sweep:
  lambda: [0.5, 1, 2, 3]
  events: [2500, 10_000]
masks:
  - {kind: peel, fraction: 0.3}
estimators:
  - ratio
  - {name: ratio, interval: simulation, runs: 50}
tables:
  - name: coverage
    title: 95% intervals on small snapshots
    rows: [events, lambda]
    columns: interval
    measure: [coverage, model_se, n_intervals]
figures:
  - {name: coverage-simulation, title: Coverage of 95% intervals, x: lambda, y: coverage, colour: interval, panels: events}
