"""Distances around barriers, and kriging with them."""
