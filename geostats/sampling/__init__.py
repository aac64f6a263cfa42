"""Planning surveys."""
