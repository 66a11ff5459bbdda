# Asgeirsson, Halldorsson and Mitra, Table I: more antennas at the source and the sink.
# The text gives neither positions nor link lengths for these two networks; the grids and ranges are our choice.
spec:
  network: {generate: {type: grid, rows: 3, width: 100}}
  interference: {type: sinr, alpha: 2.1, beta: 1, noise: 0, aligned_terminals: true}
  model: mimo-flow
  schedule: {time_limit: 3}
vary:
  antennas:
    1: {network.amend.0.antennas: 1, network.amend.1.antennas: 1}
    2: {network.amend.0.antennas: 2, network.amend.1.antennas: 2}
    4: {network.amend.0.antennas: 4, network.amend.1.antennas: 4}
    7: {network.amend.0.antennas: 7, network.amend.1.antennas: 7}
  scheduler:
    unrefined: {schedule.refine: false, schedule.time_limit: 20}
    refined: {}
  nodes:
    81:
      network.generate.rows: 9
      network.range: 40
      network.amend: [{id: n36}, {id: n44}]
      demands: [{source: n36, target: n44}]
    9:
      network.range: 75
      network.amend: [{id: n0}, {id: n8}]
      demands: [{source: n0, target: n8}]
plot: [scaled, objective]
