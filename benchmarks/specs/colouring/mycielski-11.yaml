# The Mycielski graph of 11 vertices. The fair rate is 1 over its fractional chromatic number, 29/10.
network: {file: mycielski-11.col}
interference: {type: explicit, conflicts: mycielski-11.col}
demands: {file: mycielski-11.col}
blocks: [max_min_fairness]
