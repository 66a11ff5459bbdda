# Asgeirsson, Halldorsson and Mitra, Fig. 5: two demands along the diagonals, with and without fairness.
spec:
  network:
    generate: {type: random, nodes: 60, width: 100}
    amend: [{id: n0, x: 0, y: 100}, {id: n1, x: 100, y: 0}, {id: n2, x: 0, y: 0}, {id: n3, x: 100, y: 100}]
    range: 30
  interference: {type: sinr, alpha: 2.1, beta: 1, noise: 0}
  demands: [{source: n0, target: n1}, {source: n2, target: n3}]
  model: affectance
  schedule: {time_limit: 3}
vary:
  blocks.0: [total_throughput, max_min_fairness]
  scheduler:
    unrefined: {schedule.refine: false, schedule.time_limit: 20}
    refined: {}
  network.generate.seed: {from: 1, to: 20}
plot: [throughput, least_throughput]
