"""From time sharing to a frame of whole slots."""
