# Kuperman, Sun, Jones and Narula-Tam, Figs. 5 and 6: beams at 24 GHz against omnidirectional antennas at 2.4 GHz.
# The widths of the squares give the paper's mean degrees, 7 and 30.
spec:
  network:
    generate: {type: random, nodes: 50}
    component: largest
    link_budget: {frequency: 24 GHz, bandwidth: 100 MHz, absorption: 0.1}
  interference: {type: directional}
  demands: {pattern: all_to_all}
  model: fad-wnc
  schedule: {time_limit: 3}
vary:
  beamwidth:
    2: {interference.beamwidth: 2}
    20: {interference.beamwidth: 20}
    40: {interference.beamwidth: 40}
    90: {interference.beamwidth: 90}
    360:
      interference.beamwidth: 360
      network.link_budget: {frequency: 2.4 GHz, bandwidth: 10 MHz, absorption: 0.001}
  interference.multi_beam: [false, true]
  network:
    terrestrial sparse: {<<: &terrestrial {network.range: 1 km, interference.range: 1 km, network.link_budget.power: 1 W}, network.generate.width: 4200}
    terrestrial dense: {<<: *terrestrial, network.generate.width: 1680}
    airborne sparse: {<<: &airborne {network.range: 200 km, interference.range: 200 km, network.link_budget.power: 10 W}, network.generate.width: 840000}
    airborne dense: {<<: *airborne, network.generate.width: 336000}
  scheduler:
    published: {schedule.refine: false, schedule.time_limit: 20}
    refined: {}
  network.generate.seed: {from: 1, to: 2}
plot: [objective]
