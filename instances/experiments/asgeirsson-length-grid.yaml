# Asgeirsson, Halldorsson and Mitra, Figs. 1 and 3: throughput across a grid of 100 nodes as longer links are allowed.
spec:
  network: {generate: {type: grid, rows: 10, width: 100}}
  interference: {type: sinr, alpha: 2.1, beta: 1, noise: 0}
  demands: [{source: n0, target: n99}]
  model: affectance
  schedule: {time_limit: 4}
vary:
  network.range: [20, 25, 35, 50, 80]
  scheduler:
    unrefined: {schedule.refine: false, schedule.time_limit: 20}
    refined: {}
plot: [scaled, objective]
