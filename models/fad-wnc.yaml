about: >-
  Kuperman, Sun, Jones and Narula-Tam,
  "A Fast and Scalable Algorithm for Calculating the Achievable Capacity of a Wireless Mesh Network"
blocks: [flow_conservation, max_min_fairness, no_interference]
method: welsh_powell
