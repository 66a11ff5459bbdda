# Ten pairs across 1,000 random nodes, with about 10,000 links.
network:
  generate: {type: random, nodes: 1000, seed: 1}
  range: 1.83
  component: largest
interference: {type: sinr, alpha: 3, beta: 2, noise: 0.01}
demands: {pattern: random_pairs, count: 10, seed: 1}
blocks: [max_min_fairness]
