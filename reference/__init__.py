"""The analyses at any precision."""
