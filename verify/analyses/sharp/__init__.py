"""The sharp passive analysis, described for the jobs of `verify`."""
