# 10,000 random nodes report to one of them.
network:
  generate: {type: random, nodes: 10000, seed: 1}
  range: 1.8
  component: largest
interference: {type: k_hop, k: 2}
demands: {pattern: to_sink, sink: n0}
blocks: [max_min_fairness]
