"""Results and models for people and for other tools."""
