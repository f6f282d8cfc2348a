"""What the jobs of `verify` need to know of each family of analyses, and the registry."""
