"""Samples, their scales and trends, and grids of targets."""
