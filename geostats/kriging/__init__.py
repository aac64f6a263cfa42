"""The kriging engine."""
