"""Checks that any decoy BB84 key length must meet, whatever its analysis."""
