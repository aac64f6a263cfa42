"""Steps that several algorithms take, each from its parameters to its part of the report."""
