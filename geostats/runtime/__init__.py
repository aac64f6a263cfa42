"""Threads, progress, clusters and work arrays."""
