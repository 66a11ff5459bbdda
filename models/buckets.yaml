about: Even, Matsri and Medina, "Multi-Hop Routing and Scheduling in Wireless Networks in the SINR Model"
blocks: [flow_conservation, total_throughput, bucket_constraints]
method: buckets
