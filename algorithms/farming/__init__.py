"""From a harvester's records to zones and prescriptions."""
