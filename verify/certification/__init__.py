"""Finding witnesses and writing certificates."""
