# How many times over can a campus backhaul carry its traffic? Nodes, links and demands come from tables.
network:
  file: data/campus-nodes.csv
  links_file: data/campus-links.csv
  unit: Mbit/s
interference: {type: ieee80211, radius: 180 m, channels: 2}
demands: {file: data/campus-demands.csv}
blocks: [max_min_fairness]
