name: coverage-contact
title: Do the intervals of the contact process cover?
description: 95% intervals at peel 0.3, by the rate and the number of events.
model: contact
seed: 1
replicates: 5000
keep: estimates
parameters: {dimension: 2, events: 40_000}
sweep:
  lambda: [0.42, 0.5, 1, 1.5, 2, 3]
observe: [2500, 10_000, 40_000]
masks:
  - {kind: peel, fraction: 0.3}
estimators:
  - {name: ratio, interval: [split, covariance]}
tables:
  - {name: coverage, title: Coverage of 95% intervals, rows: [interval, observed_at], columns: lambda, measure: coverage}
figures:
  - {name: coverage-contact, title: Coverage of 95% intervals, x: lambda, y: coverage, colour: observed_at, panels: interval}
