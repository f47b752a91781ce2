name: guyon-pumo-figure-1
title: Guyon & Pumo, Figure 1
description: >-
  Bias and standard deviation on the first T steps, from a full lattice. One step from a full
  lattice cannot identify two parameters, so the curves begin at T = 2.
model: discrete-contact
seed: 1
replicates: 500
parameters: {gamma: 0.35, lambda: 0.25, size: [64, 64], boundary: torus, steps: 99}
observe: {from: 1, to: 99}
estimators: [mple]
tables:
  - name: selected-steps
    title: Bias and standard deviation against T
    rows: [parameter, observed_at]
    measure: [bias, empirical_se, model_se, coverage, n_failed]
    where: {observed_at: [1, 2, 4, 10, 30, 99]}
figures:
  - name: figure-1
    title: Bias and standard deviation against T
    x: observed_at
    y: [bias, empirical_se]
    panels: parameter
