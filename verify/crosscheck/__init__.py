"""Comparing the implementations."""
