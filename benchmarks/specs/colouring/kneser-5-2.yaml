# The Kneser graph K(5, 2), or Petersen graph. The fair rate is 1 over its fractional chromatic number, 5/2.
network: {file: kneser-5-2.col}
interference: {type: explicit, conflicts: kneser-5-2.col}
demands: {file: kneser-5-2.col}
blocks: [max_min_fairness]
