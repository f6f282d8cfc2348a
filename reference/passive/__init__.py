"""The passive analysis at any precision."""
