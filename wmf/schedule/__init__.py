"""The one backend: from any solved model to a frame of whole slots, and a proved bound."""
