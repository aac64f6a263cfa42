"""Writing and styling rasters and features."""
