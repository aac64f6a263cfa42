"""Simulating Gaussian fields."""
