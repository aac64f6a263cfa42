"""Several variables: coregionalization and cokriging."""
