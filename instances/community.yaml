# What can every router of a community mesh send to its gateways? The map is synthetic, in meshviewer format.
network:
  file: data/community-meshviewer.json
  component: largest
  capacity: 54
  unit: Mbit/s
  scale_by_quality: true
interference: {type: k_hop, k: 2}
demands: {pattern: gateways}
blocks: [max_min_fairness]
