# The Kneser graph K(7, 3). The fair rate is 1 over its fractional chromatic number, 7/3.
network: {file: kneser-7-3.col}
interference: {type: explicit, conflicts: kneser-7-3.col}
demands: {file: kneser-7-3.col}
blocks: [max_min_fairness]
