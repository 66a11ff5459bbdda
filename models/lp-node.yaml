# The paper names no scheduler.
about: Buragohain, Suri, Toth and Zhou, "Improved Throughput Bounds for Interference-aware Routing in Wireless Networks"
blocks: [flow_conservation, total_throughput, node_ordering]
method: longest_queue_first
