"""The variogram workbench: a window over the same calls as the algorithms."""
