"""Whole jobs in one call, for use from Python."""
