# Kuperman, Sun, Jones and Narula-Tam, Figs. 2 and 3: the precision factor on 400 nodes, under all-to-all traffic.
# The networks have mean degree 15 and random capacities up to 100 Mbit/s: see data/make.py.
# As in the paper, shortest paths approximate the LP of these 159,600 demands. A run needs over 2 GB of memory.
spec:
  network: {unit: Mbit/s}
  interference: {type: k_hop}
  demands: {pattern: all_to_all}
  model: fad-wnc
  solver: {name: flow_augmentation, options: {epsilon: 0.5}}
  schedule: {refine: false, time_limit: 100}
vary:
  precision:
    0.1: {schedule.precision: 0.1}
    1: {schedule.precision: 1}
    1000: {schedule.precision: 1000}
    refined: {schedule.refine: true}
  interference.k: [1, 2]
  network.file: [
    data/mesh-400-1.csv, data/mesh-400-2.csv, data/mesh-400-3.csv, data/mesh-400-4.csv,
    data/mesh-400-5.csv, data/mesh-400-6.csv, data/mesh-400-7.csv, data/mesh-400-8.csv,
    data/mesh-400-9.csv, data/mesh-400-10.csv, data/mesh-400-11.csv, data/mesh-400-12.csv,
    data/mesh-400-13.csv, data/mesh-400-14.csv, data/mesh-400-15.csv, data/mesh-400-16.csv,
    data/mesh-400-17.csv, data/mesh-400-18.csv, data/mesh-400-19.csv, data/mesh-400-20.csv]
average: [network.file]
plot: [scaled, bound]
