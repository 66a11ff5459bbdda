# Kuperman, Sun, Jones and Narula-Tam, Figs. 2 and 3: the precision factor on 100 nodes, under all-to-all traffic.
# The networks have mean degree 15 and random capacities up to 100 Mbit/s: see data/make.py.
spec:
  network: {unit: Mbit/s}
  interference: {type: k_hop}
  demands: {pattern: all_to_all}
  model: fad-wnc
  schedule: {refine: false, time_limit: 120}
vary:
  precision:
    0: {schedule.precision: 0}
    "0.01": {schedule.precision: 0.01}
    1: {schedule.precision: 1, schedule.time_limit: 70}
    1000: {schedule.precision: 1000, schedule.time_limit: 70}
    refined: {schedule.refine: true, schedule.time_limit: 10}
  interference.k: [1, 2]
  network.file: [
    data/mesh-100-1.csv, data/mesh-100-2.csv, data/mesh-100-3.csv, data/mesh-100-4.csv, data/mesh-100-5.csv,
    data/mesh-100-6.csv, data/mesh-100-7.csv, data/mesh-100-8.csv, data/mesh-100-9.csv, data/mesh-100-10.csv,
    data/mesh-100-11.csv, data/mesh-100-12.csv, data/mesh-100-13.csv, data/mesh-100-14.csv, data/mesh-100-15.csv,
    data/mesh-100-16.csv, data/mesh-100-17.csv, data/mesh-100-18.csv, data/mesh-100-19.csv, data/mesh-100-20.csv,
    data/mesh-100-21.csv]
average: [network.file]
plot: [scaled, objective]
