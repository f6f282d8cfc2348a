"""Judging answers, finding the likely cause of wrong ones, and reporting."""
