# The work of benches/peers/numpy_branching.py.
model: branching
replicates: 200_000
keep: estimates
parameters: {theta: 10, a: [0.01, 0.08], b: [0.05, 0.05], initial: [50, 50], steps: 80}
estimators: [clse]
