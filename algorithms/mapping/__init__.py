"""Map samples: from a layer to a finished map."""
