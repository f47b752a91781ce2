name: background-bias
title: What does infection from outside do to the estimate of λ?
description: A 30 × 30 open plot, surveyed four times, as the background grows.
model: discrete-contact
seed: 1
replicates: 2000
keep: estimates
parameters: {gamma: 0.3, size: 30, boundary: open, initial_density: 0.15, steps: 3}
sweep:
  lambda: [0, 0.05, 0.15]
  background: [0, 0.01, 0.02, 0.05, 0.1, 0.2]
estimators: [mple, background-mple]
tables:
  - {name: mean, title: The mean estimate of λ, where: {parameter: lambda}, rows: [lambda, estimator], columns: background, measure: mean}
  - {name: coverage, title: Coverage of its 95% interval, where: {parameter: lambda}, rows: [lambda, estimator], columns: background, measure: coverage}
figures:
  - {name: background-bias, title: The bias of the estimate of λ, where: {parameter: lambda}, x: background, y: bias, colour: estimator, panels: lambda}
