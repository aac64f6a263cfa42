"""The Variogram group."""
