"""Judging answers, and reporting."""
