# Asgeirsson, Halldorsson and Mitra, Fig. 2: throughput from corner to corner as a random network gets denser.
spec:
  network: {generate: {type: random, nodes: 25, width: 100, corners: true}, range: 40}
  interference: {type: sinr, alpha: 2.1, beta: 1, noise: 0}
  demands: [{source: n0, target: n24}]
  model: affectance
  schedule: {time_limit: 3}
vary:
  nodes:
    25: {network.generate.nodes: 25, demands.0.target: n24}
    50: {network.generate.nodes: 50, demands.0.target: n49}
    100: {network.generate.nodes: 100, demands.0.target: n99}
  scheduler:
    algorithm C: {schedule.refine: false, schedule.method: algorithm_c, schedule.time_limit: 20}
    longest queue: {schedule.refine: false, schedule.time_limit: 20}
    refined: {}
  network.generate.seed: {from: 1, to: 25}
plot: [scaled, objective]
