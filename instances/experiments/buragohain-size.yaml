# Buragohain, Suri, Toth and Zhou, Fig. 6: the two LPs against the optimum, from corner to corner.
spec:
  network: {generate: {type: random, nodes: 32, corners: true}, range: 3}
  interference: {type: ieee80211, radius: 3}
  demands: [{source: n0, target: n31}]
  schedule: {time_limit: 4}
vary:
  nodes:
    32: {network.generate.nodes: 32, demands.0.target: n31}
    64: {network.generate.nodes: 64, demands.0.target: n63}
    96: {network.generate.nodes: 96, demands.0.target: n95}
  model:
    lp-edge: {model: lp-edge, schedule.refine: false, schedule.time_limit: 20}
    lp-node: {model: lp-node, schedule.refine: false, schedule.time_limit: 20}
    refined: {model: lp-node}
  network.generate.seed: {from: 1, to: 20}
plot: [scaled, objective, relaxation]
