# Kuperman, Sun, Jones and Narula-Tam, Figs. 5 and 6: beams at 24 GHz against omnidirectional antennas at 2.4 GHz.
# The widths of the squares give the paper's mean degrees, 7 and 30. As in the paper, shortest paths approximate the LP.
spec:
  network:
    generate: {type: random, nodes: 50}
    component: largest
    link_budget: {frequency: 24 GHz, bandwidth: 100 MHz, absorption: 0.1}
  interference: {type: directional}
  demands: {pattern: all_to_all}
  model: fad-wnc
  solver: {name: flow_augmentation, options: {epsilon: 0.25}}
  schedule: {refine: false, precision: 1000, time_limit: 3}
vary:
  beamwidth:
    2: {interference.beamwidth: 2}
    20: {interference.beamwidth: 20}
    40: {interference.beamwidth: 40}
    90: {interference.beamwidth: 90}
    omni:
      interference.beamwidth: 360
      network.link_budget: {frequency: 2.4 GHz, bandwidth: 10 MHz, absorption: 0.001}
  beams:
    single: {}
    multi: {interference.multi_beam: true}
  network:
    terrestrial sparse: &terrestrial
      network.generate.width: 4200
      network.range: 1 km
      interference.range: 1 km
      network.link_budget.power: 1 W
    terrestrial dense: {<<: *terrestrial, network.generate.width: 1680, schedule.time_limit: 5}
    terrestrial sparse, refined: {<<: *terrestrial, schedule.refine: true, schedule.time_limit: 5}
    airborne sparse: &airborne
      network.generate.width: 840000
      network.range: 200 km
      interference.range: 200 km
      network.link_budget.power: 10 W
    airborne dense: {<<: *airborne, network.generate.width: 336000, schedule.time_limit: 15}
    airborne sparse, refined: {<<: *airborne, schedule.refine: true, schedule.time_limit: 5}
  network.generate.seed: {from: 1, to: 20}
plot: [scaled, objective]
