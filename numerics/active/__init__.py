"""The active analyses in float64."""
