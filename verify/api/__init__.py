"""The public functions. Each looks up the analysis that it needs, and hands it down."""
