# Kuperman, Sun, Jones and Narula-Tam, Fig. 1: how far FAD-WNC is from an upper bound, on 100 nodes and unit links.
# As in the paper, shortest paths approximate the LP. The paper gives no density: this range makes the mean degree 14.
spec:
  network: {generate: {type: random, nodes: 100}, range: 2.4, component: largest}
  interference: {type: k_hop}
  demands: {pattern: all_to_all}
  model: fad-wnc
vary:
  interference.k: [1, 2]
  scheduler:
    unrefined: {solver: flow_augmentation, schedule.refine: false, schedule.precision: 1000, schedule.time_limit: 60}
    refined: {schedule.time_limit: 10}
  network.generate.seed: {from: 1, to: 20}
plot: [scaled, bound]
