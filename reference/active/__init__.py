"""The active analyses at any precision."""
