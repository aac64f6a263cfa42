"""Fitting models to experimental variograms and to samples."""
