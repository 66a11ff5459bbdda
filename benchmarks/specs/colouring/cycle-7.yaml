# A cycle of 7 vertices. The fair rate is 1 over its fractional chromatic number, 7/3.
network: {file: cycle-7.col}
interference: {type: explicit, conflicts: cycle-7.col}
demands: {file: cycle-7.col}
blocks: [max_min_fairness]
