"""The sharp passive analysis, at any precision."""
