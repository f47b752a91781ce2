title: Estimators of R in an SEIR epidemic
description: >-
  The runs come from a script in R, in which susceptibles run out. Each week's R is judged against the one that its own run had.
model: branching
simulator: {format: csv, parameters: [population, r0], command: [Rscript, seir.R]}
replicates: 200
parameters: {a: [0, 0.33333333, 0.33333333, 0.33333334], steps: 42, r0: 1.8}
sweep: {population: [5000, 500_000]}
masks: {kind: window, length: 7, stride: 7}
estimators: [clse, posterior, smooth]
