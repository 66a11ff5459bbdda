# Kuperman, Sun, Jones and Narula-Tam, Figs. 2 and 3: the precision factor on 25 nodes, under all-to-all traffic.
# The networks have mean degree 15 and random capacities up to 100 Mbit/s: see data/make.py.
spec:
  network: {unit: Mbit/s}
  interference: {type: k_hop}
  demands: {pattern: all_to_all}
  model: fad-wnc
  schedule: {refine: false, time_limit: 20}
vary:
  precision:
    0: {schedule.precision: 0}
    "0.01": {schedule.precision: 0.01}
    "0.1": {schedule.precision: 0.1}
    1: {schedule.precision: 1}
    1000: {schedule.precision: 1000}
    refined: {schedule.refine: true, schedule.time_limit: 5}
  interference.k: [1, 2]
  network.file: [
    data/mesh-25-1.csv, data/mesh-25-2.csv, data/mesh-25-3.csv, data/mesh-25-4.csv, data/mesh-25-5.csv,
    data/mesh-25-6.csv, data/mesh-25-7.csv, data/mesh-25-8.csv, data/mesh-25-9.csv, data/mesh-25-10.csv,
    data/mesh-25-11.csv, data/mesh-25-12.csv, data/mesh-25-13.csv, data/mesh-25-14.csv, data/mesh-25-15.csv,
    data/mesh-25-16.csv, data/mesh-25-17.csv, data/mesh-25-18.csv, data/mesh-25-19.csv, data/mesh-25-20.csv]
average: [network.file]
plot: [scaled, objective]
