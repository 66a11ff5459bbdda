# Give sources and targets `antennas`. For the paper's own slots, also set interference.aligned_terminals.
about: Asgeirsson, Halldorsson and Mitra, "Maximum MIMO Flow in Wireless Networks under the SINR Model", section V-A
blocks: [flow_conservation, total_throughput, mimo_antenna_caps]
method: longest_queue_first
