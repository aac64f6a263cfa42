"""Several variables: ordination, classes, coregionalization and cokriging."""
