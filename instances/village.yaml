# Nine rooftops share one uplink. What can each of them send at the same time?
network:
  nodes:
  - {id: uplink, x: 0, y: 0, gateway: true}
  - {id: school, x: 90, y: 30}
  - {id: mill, x: 170, y: 80}
  - {id: farm, x: 270, y: 60}
  - {id: church, x: -60, y: 80}
  - {id: inn, x: 30, y: 130}
  - {id: bakery, x: -150, y: 120}
  - {id: bridge, x: -40, y: -90}
  - {id: harbour, x: -120, y: -160}
  - {id: station, x: 60, y: -140}
  range: 120
  capacity: 54
  unit: Mbit/s
interference: {type: sinr, alpha: 3, beta: 6 dB, noise: -80 dBm}
demands: {pattern: gateways}
blocks: [max_min_fairness]
