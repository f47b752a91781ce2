name: best-mask
title: Which mask and which fraction has the least error?
description: >-
  Removing more of the edge lowers the bias and raises the variance. `fit contact` recommends its
  fraction from this study.
model: contact
seed: 1
replicates: 2000
keep: estimates
parameters: {dimension: 2, events: 320_000}
sweep:
  lambda: [0.5, 0.75, 1, 1.5, 2, 3]
observe: [5000, 20_000, 80_000, 320_000]
masks:
  - {kind: peel, fraction: {from: 0, to: 0.8, step: 0.05}}
  - {kind: scale, fraction: {from: 0, to: 0.5, step: 0.05}}
  - {kind: ball}
  - {kind: all}
estimators:
  - {name: ratio, interval: none}
baseline: {mask: peel(0.3)}
tables:
  - name: masks
    title: Efficiency relative to peel(0.3)
    rows: [lambda, observed_at]
    columns: mask_id
    measure: relative_efficiency
    where:
      lambda: [0.5, 1, 2, 3]
      mask_id: [peel(0), peel(0.1), peel(0.2), peel(0.4), peel(0.5), scale(0.1), scale(0.2), ball, all]
figures:
  - name: best-mask
    title: Efficiency of peeling, relative to peel(0.3)
    x: mask_fraction
    y: relative_efficiency
    colour: observed_at
    panels: lambda
    where: {mask: peel}
  - name: scaling
    title: Efficiency of scaling, relative to peel(0.3)
    x: mask_fraction
    y: relative_efficiency
    colour: observed_at
    panels: lambda
    where: {mask: scale}
