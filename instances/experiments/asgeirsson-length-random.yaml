# Asgeirsson, Halldorsson and Mitra, Figs. 1 and 3: throughput across 100 random nodes as longer links are allowed.
spec:
  network: {generate: {type: random, nodes: 100, width: 100, corners: true}}
  interference: {type: sinr, alpha: 2.1, beta: 1, noise: 0}
  demands: [{source: n0, target: n99}]
  model: affectance
  schedule: {time_limit: 4}
vary:
  network.range: [20, 35, 50]
  scheduler:
    unrefined: {schedule.refine: false, schedule.time_limit: 20}
    refined: {}
  network.generate.seed: {from: 1, to: 25}
plot: [scaled, objective]
