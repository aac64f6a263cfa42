"""One run of an algorithm: its parameters, log, staged files and cluster."""
