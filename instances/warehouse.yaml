# Twelve sensors report to one sink, under the signal strengths of a synthetic K7 trace.
network: {file: data/warehouse.k7, min_delivery: 0.7}
interference: {type: sinr, beta: 4 dB, noise: -100 dBm}
demands: {pattern: to_sink, sink: 0}
blocks: [max_min_fairness]
