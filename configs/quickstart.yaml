# How well does one snapshot of the contact process show its infection rate?
name: quickstart
title: Peeling the hull removes most of the bias
model: contact
seed: 1
replicates: 200
parameters: {dimension: 2, events: 20_000}
sweep:
  lambda: [0.5, 1, 2]
masks:
  - {kind: hull}
  - {kind: peel, fraction: 0.3}
estimators: [ratio]
