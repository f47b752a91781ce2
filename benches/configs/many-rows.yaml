# A million rows in the summary: 1,000 cells, 100 looks, 5 masks and 2 estimators.
model: branching
replicates: 2
keep: estimates
parameters: {a: [0.5, 0.5], steps: 100}
sweep: {theta: {from: 0.9, to: 1.098, step: 0.002}, initial: {from: 100, to: 1000, step: 100}}
observe: {from: 1, to: 100}
masks: [all, {kind: window, length: [3, 5, 7, 14]}]
estimators: [clse, clse(interval=growth)]
