# Nearly all the time goes to the bootstrap.
model: branching
replicates: 200
parameters: {theta: 11, a: [0.01, 0.08], b: [0.05, 0.05], initial: 100, steps: 40}
masks: [all, window(length=20)]
estimators: [perron(interval=bootstrap)]
