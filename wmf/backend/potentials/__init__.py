"""Column generation with one row to a node, for traffic that pools into a few commodities."""
