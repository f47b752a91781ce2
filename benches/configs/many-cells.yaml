# 1,500 cells of 10 replicates. With one value of each and 15,000 replicates it is the same work.
model: contact
replicates: 10
parameters: {events: 2000}
sweep: {lambda: {from: 1, to: 2.499, step: 0.001}}
