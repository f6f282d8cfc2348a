"""The analyses in float64."""
