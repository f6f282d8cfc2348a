"""The passive analysis in ball arithmetic."""
