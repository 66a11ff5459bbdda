"""Upper bounds on what any schedule can reach."""
