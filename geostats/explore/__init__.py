"""Describing samples before they are modelled: summaries, ordination and classes."""
