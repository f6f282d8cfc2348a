"""Audits of security parameters."""
