"""Variogram models, and the text and file that hold them."""
