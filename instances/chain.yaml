# Seven nodes in a row. Each link silences the two on either side, so the chain carries a third.
network: {generate: {type: chain, nodes: 7}}
interference: {type: ieee80211, radius: 1}
demands: [{source: n0, target: n6}]
