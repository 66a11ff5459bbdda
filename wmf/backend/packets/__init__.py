"""Whole packets: routes, retries and an order of slots that deliver them all in the shortest frame."""
