"""Plots drawn with Qt, which repaints fast enough to drag and needs no matplotlib."""
