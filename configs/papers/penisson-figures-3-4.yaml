name: penisson-figures-3-4
title: Pénisson, Figures 3 and 4
description: Efficiency relative to clse, in surviving runs. Above 1 is better than clse.
model: branching
seed: 1
replicates: 5000  # the paper has 1,000
keep: estimates
parameters: {a: [0.01, 0.08], b: [0.05, 0.05], survival: at-end}
sweep:
  initial: [10, 1000]
  steps: [10, 100]
  theta: {from: 8, to: 12, step: 0.5}
estimators: [perron, clse, conditioned-clse]
baseline: {estimator: clse}
tables:
  - name: relative-efficiency
    title: Efficiency relative to clse
    rows: [estimator, sum(initial), steps]
    columns: theta
    measure: relative_efficiency
    where: {estimator: [perron, conditioned-clse], theta: [8, 9, 10, 11, 12]}
figures:
  - name: figure-3
    title: perron against clse
    x: theta
    y: relative_efficiency
    colour: steps
    panels: sum(initial)
    where: {estimator: perron}
  - name: figure-4
    title: conditioned-clse against clse
    x: theta
    y: relative_efficiency
    colour: steps
    panels: sum(initial)
    where: {estimator: conditioned-clse}
