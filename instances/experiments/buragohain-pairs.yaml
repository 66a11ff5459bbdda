# Buragohain, Suri, Toth and Zhou, Fig. 7: total throughput of 64 nodes as demands are added in a crosshatch.
# The nodes w1 to w8 lie nearest the west side, e1 to e8 nearest the east, and so on: see data/make.py.
spec:
  network: {range: 3}
  interference: {type: ieee80211, radius: 3}
  schedule: {time_limit: 4}
vary:
  pairs:
    2: {demands.file: data/crosshatch-2-pairs.csv}
    4: {demands.file: data/crosshatch-4-pairs.csv}
    8: {demands.file: data/crosshatch-8-pairs.csv}
    16: {demands.file: data/crosshatch-16-pairs.csv}
  model:
    lp-edge: {model: lp-edge, schedule.refine: false, schedule.time_limit: 20}
    lp-node: {model: lp-node, schedule.refine: false, schedule.time_limit: 20}
    refined: {model: lp-node}
  network.file: [
    data/square-1.csv, data/square-2.csv, data/square-3.csv, data/square-4.csv, data/square-5.csv, data/square-6.csv,
    data/square-7.csv, data/square-8.csv, data/square-9.csv, data/square-10.csv, data/square-11.csv,
    data/square-12.csv, data/square-13.csv, data/square-14.csv, data/square-15.csv, data/square-16.csv,
    data/square-17.csv, data/square-18.csv, data/square-19.csv, data/square-20.csv]
average: [network.file]
plot: [scaled, objective, relaxation]
