about: Asgeirsson, Halldorsson and Mitra, "Maximum MIMO Flow in Wireless Networks under the SINR Model", section IV
blocks: [flow_conservation, total_throughput, symmetric_affectance]
method: longest_queue_first
