"""Test vectors as records and as files."""
