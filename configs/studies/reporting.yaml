title: R from counts as they are published
description: >
  112 days with a serial interval of 4.7 ± 2.9, from 20 or 1,000 cases a day. R is constant, steps down
  on day 45, or is a wave. The reports are exact; or have weekday effects and noise; and then have
  weekends reported on Monday, weekly totals, or a quarter of the days missing. `posterior` takes a
  missing day as 0, and spreads a total evenly.
model: branching
replicates: 1000
keep: estimates
parameters:
  steps: 112
  a: [0.0566, 0.1782, 0.1852, 0.1559, 0.1209, 0.0898, 0.065, 0.0462, 0.0324, 0.0225,
      0.0155, 0.0106, 0.0072, 0.0049, 0.0033, 0.0022, 0.0015, 0.001, 0.0007, 0.0004]
# Each history has the growth of its first R. The first six cells are the epidemics, reported exactly.
cells:
  - &constant-small
    theta: 1.08
    initial: [15, 15, 15, 15, 16, 16, 16, 16, 17, 17,
              17, 18, 18, 18, 18, 19, 19, 19, 20, 20]
  - &constant-large
    theta: 1.08
    initial: [729, 741, 753, 766, 779, 792, 805, 819, 833, 847,
              861, 875, 890, 905, 920, 936, 951, 967, 983, 1000]
  - &step-small
    theta_path: [{step: 44, theta: 1.35}, {step: 45, theta: 0.8}]
    initial: [6, 6, 6, 7, 7, 8, 8, 9, 9, 10,
              11, 12, 12, 13, 14, 15, 16, 17, 19, 20]
  - &step-large
    theta_path: [{step: 44, theta: 1.35}, {step: 45, theta: 0.8}]
    initial: [276, 295, 316, 338, 362, 387, 414, 443, 475, 508,
              543, 581, 622, 666, 713, 763, 816, 873, 934, 1000]
  - &wave-small
    theta: 1
    wave_amplitude: 0.3
    wave_period: 70
    initial: 400
  - &wave-large
    theta: 1
    wave_amplitude: 0.3
    wave_period: 70
    initial: 20000
  - <<: [*constant-small, &noisy {weekday_factors: [1.35, 1.2, 1.1, 1.05, 1, 0.7, 0.6], report_noise: 50}]
  - {<<: [*constant-large, *noisy]}
  - {<<: [*step-small, *noisy]}
  - {<<: [*step-large, *noisy]}
  - {<<: [*wave-small, *noisy]}
  - {<<: [*wave-large, *noisy]}
  - {<<: [*constant-small, *noisy], report_days: [1, 2, 3, 4, 5]}
  - {<<: [*constant-large, *noisy], report_days: [1, 2, 3, 4, 5]}
  - {<<: [*step-small, *noisy], report_days: [1, 2, 3, 4, 5]}
  - {<<: [*step-large, *noisy], report_days: [1, 2, 3, 4, 5]}
  - {<<: [*wave-small, *noisy], report_days: [1, 2, 3, 4, 5]}
  - {<<: [*wave-large, *noisy], report_days: [1, 2, 3, 4, 5]}
  - {<<: [*constant-small, *noisy], report_days: 7}
  - {<<: [*constant-large, *noisy], report_days: 7}
  - {<<: [*step-small, *noisy], report_days: 7}
  - {<<: [*step-large, *noisy], report_days: 7}
  - {<<: [*wave-small, *noisy], report_days: 7}
  - {<<: [*wave-large, *noisy], report_days: 7}
  - {<<: [*constant-small, *noisy], report_missing: 0.25}
  - {<<: [*constant-large, *noisy], report_missing: 0.25}
  - {<<: [*step-small, *noisy], report_missing: 0.25}
  - {<<: [*step-large, *noisy], report_missing: 0.25}
  - {<<: [*wave-small, *noisy], report_missing: 0.25}
  - {<<: [*wave-large, *noisy], report_missing: 0.25}
masks: {kind: window, length: 7, stride: 7}
estimators: [posterior, smooth]
figures:
  - name: coverage
    title: Coverage in each week, where R is a wave and the reports are noisy
    x: window_end
    y: coverage
    colour: estimator
    where: {wave_period: 70, report_noise: 50}
