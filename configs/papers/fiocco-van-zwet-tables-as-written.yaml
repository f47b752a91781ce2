name: fiocco-van-zwet-tables-as-written
title: Fiocco & van Zwet, Tables 1–4, as the text defines them
description: >-
  The same runs, read as the text has it: the column α = 0 is the hull, and the others peel until at
  least α is gone. This fits the printed numbers less well.
model: contact
seed: 1
replicates: 200
parameters: {dimension: 2, events: 40_000}
sweep:
  lambda: [0.42, 1, 1.5, 2]
observe: {from: 5000, to: 40_000, step: 5000}
masks:
  - {kind: hull}
  - kind: peel
    rule: at-least
    fraction: [0.05, 0.1, 0.15, 0.2, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7]
estimators:
  - {name: ratio, interval: none}  # the tables have no intervals
published:
  file: ../../data/published/fiocco-van-zwet-tables-1-4.csv
  citation: Fiocco & van Zwet (1999), Tables 1–4
tables:
  - name: table
    title: Mean estimate of λ
    panels: lambda
    rows: observed_at
    columns: mask_fraction
    measure: mean
    published: true
figures:
  - name: estimate-against-fraction
    title: The mean estimate against the fraction peeled
    x: mask_fraction
    y: mean
    colour: observed_at
    panels: lambda
    where: {observed_at: [5000, 10_000, 20_000, 40_000]}
