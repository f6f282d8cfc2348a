"""The sharp passive analysis, in float64."""
