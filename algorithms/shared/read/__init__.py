"""Reading samples, polygons, rasters and tables."""
