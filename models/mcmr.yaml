# With `solver: flow_augmentation`, shortest paths take the place of the LP solver, as in section 3.4.2.
about: Wan and Wan, "Maximizing Networking Capacity in Multi-Channel Multi-Radio Wireless Networks"
blocks: [flow_conservation, total_throughput, inward_capacity]
method: smallest_last
