"""Sweeps: one spec, solved for every combination of some values.

definition -> plan of runs -> local processes or a cluster -> journal -> tables and a plot
"""
