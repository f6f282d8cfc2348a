"""The passive analysis in float64."""
