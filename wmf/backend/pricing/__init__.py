"""Pricing: finding the routes and slots that would improve a program at its dual prices."""
