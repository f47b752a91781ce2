name: sigma2
title: The limiting variance σ²(λ) in two dimensions
description: σ² is the mean size of the mask times the variance of the estimate.
model: contact
seed: 1
replicates: 2000
keep: estimates
parameters: {dimension: 2, events: 320_000}
sweep:
  lambda: [0.45, 0.5, 0.6, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4]
observe: [40_000, 320_000]
masks:
  - {kind: peel, fraction: 0.3}
estimators:
  - {name: ratio, interval: none}
tables:
  - {name: sigma2, title: σ² by rate and events, rows: lambda, columns: observed_at, measure: sigma2}
figures:
  - {name: sigma2, title: σ² against λ, x: lambda, y: sigma2, colour: observed_at, log_x: true, log_y: true}
