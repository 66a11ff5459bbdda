# Asgeirsson, Halldorsson and Mitra, Fig. 2: throughput from corner to corner as a grid gets denser.
spec:
  network: {generate: {type: grid, rows: 4, width: 100}, range: 40}
  interference: {type: sinr, alpha: 2.1, beta: 1, noise: 0}
  demands: [{source: n0, target: n15}]
  model: affectance
  schedule: {time_limit: 4}
vary:
  nodes:
    16: {network.generate.rows: 4, demands.0.target: n15}
    36: {network.generate.rows: 6, demands.0.target: n35}
    64: {network.generate.rows: 8, demands.0.target: n63}
    100: {network.generate.rows: 10, demands.0.target: n99}
  scheduler:
    algorithm C: {schedule.refine: false, schedule.method: algorithm_c, schedule.time_limit: 20}
    longest queue: {schedule.refine: false, schedule.time_limit: 20}
    refined: {}
plot: [scaled, objective]
