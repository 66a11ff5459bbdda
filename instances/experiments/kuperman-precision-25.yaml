# Kuperman, Sun, Jones and Narula-Tam, Figs. 2 and 3: the precision factor on 25 nodes, under all-to-all traffic.
# The networks have mean degree 15 and random capacities up to 100 Mbit/s: see data/make.py.
spec:
  network: {unit: Mbit/s}
  interference: {type: k_hop}
  demands: {pattern: all_to_all}
  model: fad-wnc
  schedule: {refine: false, time_limit: 5}
vary:
  precision:
    0: {schedule.precision: 0}
    "0.01": {schedule.precision: 0.01}
    "0.1": {schedule.precision: 0.1}
    1: {schedule.precision: 1}
    1000: {schedule.precision: 1000}
    refined: {schedule.refine: true}
  interference.k: [1, 2]
  network.file: [data/mesh-25-1.csv, data/mesh-25-2.csv, data/mesh-25-3.csv]
average: [network.file]
plot: [scaled, objective]
