"""Networks in several parts. Under max-min fairness, the poorest would otherwise hold all the others to its value."""
