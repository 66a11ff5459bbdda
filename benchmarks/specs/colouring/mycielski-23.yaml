# The Mycielski graph of 23 vertices. The fair rate is 1 over its fractional chromatic number, 941/290.
network: {file: mycielski-23.col}
interference: {type: explicit, conflicts: mycielski-23.col}
demands: {file: mycielski-23.col}
blocks: [max_min_fairness]
