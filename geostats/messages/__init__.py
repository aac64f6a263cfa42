"""Errors, and the wording of what users read."""
