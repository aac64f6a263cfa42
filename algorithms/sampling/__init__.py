"""The Sampling group."""
