name: guyon-pumo-figure-2
title: Guyon & Pumo, Figure 2
description: 100 estimates after 99 steps, with a χ² test of normality on 9 equiprobable classes.
model: discrete-contact
seed: 1
replicates: 100
parameters: {gamma: 0.35, lambda: 0.25, size: [64, 64], boundary: torus, steps: 99}
estimators: [mple]
published:
  file: ../../data/published/guyon-pumo-figure-2.csv
  citation: Guyon & Pumo (2007), Section 5
figures:
  - {name: figure-2, kind: histogram, title: Histograms of the estimates}
