title: R under a wrong serial interval
description: >-
  The true serial interval has a mean of 4 days. Each estimator is told that one, one that is a day shorter, and one that is a day longer.
model: branching
replicates: 1000
keep: estimates
parameters: {a: [0, 0.1, 0.2, 0.4, 0.2, 0.1], initial: 600, steps: 28}
sweep: {theta: [0.7, 1, 1.5]}
masks: {kind: window, length: 14}
estimators:
  - {name: perron, interval: bootstrap, runs: 200}
  - {name: clse}
  - {name: clse, interval: quasi-poisson}
  - {name: conditioned-clse}
  - {name: mle}
  - {name: survival-mle}
  - {name: posterior}
  - {name: smooth}
  - {name: perron, interval: bootstrap, runs: 200, a: &shorter [0.1, 0.2, 0.4, 0.2, 0.1]}
  - {name: clse, a: *shorter}
  - {name: clse, interval: quasi-poisson, a: *shorter}
  - {name: conditioned-clse, a: *shorter}
  - {name: mle, a: *shorter}
  - {name: survival-mle, a: *shorter}
  - {name: posterior, a: *shorter}
  - {name: smooth, a: *shorter}
  - {name: perron, interval: bootstrap, runs: 200, a: &longer [0, 0, 0.1, 0.2, 0.4, 0.2, 0.1]}
  - {name: clse, a: *longer}
  - {name: clse, interval: quasi-poisson, a: *longer}
  - {name: conditioned-clse, a: *longer}
  - {name: mle, a: *longer}
  - {name: survival-mle, a: *longer}
  - {name: posterior, a: *longer}
  - {name: smooth, a: *longer}
tables:
  - {name: wrong-interval, rows: estimator_id, columns: theta, measure: [relative_bias, coverage]}
figures:
  - {name: bias, x: theta, y: [relative_bias, coverage], colour: estimator_id, where: {estimator: [posterior, smooth]}}
