"""The truth about which transmissions may share a slot. It knows nothing of Pyomo."""
