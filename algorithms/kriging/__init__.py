"""The Kriging group."""
