# Buragohain, Suri, Toth and Zhou, Fig. 8: what equal shares cost four demands that cross at the centre.
spec:
  network: {generate: {type: random, nodes: 64}, range: 3}
  interference: {type: ieee80211, radius: 3}
  demands: [{source: n0, target: n1}, {source: n2, target: n3}, {source: n4, target: n5}, {source: n6, target: n7}]
  model: lp-node
  schedule: {time_limit: 5}
vary:
  blocks.0: [total_throughput, max_min_fairness]
  scheduler:
    unrefined: {schedule.refine: false, schedule.time_limit: 20}
    refined: {}
  nodes:  # The ends stand in the corners and at the middles of the sides.
    64:
      network.amend: [
        {id: n0, x: 0, y: 0}, {id: n1, x: 8, y: 8}, {id: n2, x: 0, y: 8}, {id: n3, x: 8, y: 0},
        {id: n4, x: 0, y: 4}, {id: n5, x: 8, y: 4}, {id: n6, x: 4, y: 0}, {id: n7, x: 4, y: 8}]
    128:
      network.generate.nodes: 128
      network.amend: [
        {id: n0, x: 0, y: 0}, {id: n1, x: 11.3, y: 11.3}, {id: n2, x: 0, y: 11.3}, {id: n3, x: 11.3, y: 0},
        {id: n4, x: 0, y: 5.65}, {id: n5, x: 11.3, y: 5.65}, {id: n6, x: 5.65, y: 0}, {id: n7, x: 5.65, y: 11.3}]
  network.generate.seed: {from: 1, to: 20}
plot: [throughput]
