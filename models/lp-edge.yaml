about: The edge LP that Buragohain, Suri, Toth and Zhou take as their baseline, after Alicherry, Bhatia and Li
blocks: [flow_conservation, total_throughput, edge_neighbourhoods]
method: longest_queue_first
