"""The Probability group."""
