"""Getting answers from an implementation, which may do anything."""
