"""The sharp passive analysis, in ball arithmetic."""
