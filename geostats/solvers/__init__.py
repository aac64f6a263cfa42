"""Kriging systems, and the solvers behind one interface."""
