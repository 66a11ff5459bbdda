# Queens on a board of 5 by 5. The fair rate is 1 over its fractional chromatic number, 5.
network: {file: queens-5.col}
interference: {type: explicit, conflicts: queens-5.col}
demands: {file: queens-5.col}
blocks: [max_min_fairness]
