"""Tables as people and programs save them: a file holds sheets of cells, and somewhere in a sheet lies a table."""
