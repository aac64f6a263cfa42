"""Experimental variograms."""
