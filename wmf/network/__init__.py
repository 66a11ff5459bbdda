"""Nodes, links and demands as arrays, from inline lists, generators or files."""
