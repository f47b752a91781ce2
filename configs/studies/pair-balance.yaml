name: pair-balance
title: The size and the power of the test pair-balance
description: >
  The 99% interval of the imbalance leaves out 0 exactly where the test rejects at 1%. With no site
  missed, `rejection` is its size. Missing infected sites at random breaks the model.
model: contact
seed: 1
replicates: 5000
keep: estimates
sweep:
  lambda: [0.5, 1, 2, 3]
  events: [2500, 10_000, 40_000]
  missed: [0, 0.05, 0.1, 0.2, 0.4]
estimators:
  - {name: pair-balance, level: 0.99}
tables:
  - {name: rejection, title: The share of snapshots rejected at the 1% level, rows: [lambda, events], columns: missed, measure: rejection}
figures:
  - {name: pair-balance, title: The share of snapshots rejected, x: missed, y: rejection, colour: lambda, panels: events}
