"""Proving a run's length over the whole box of its ranges."""
