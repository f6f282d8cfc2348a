"""The active analyses in ball arithmetic."""
