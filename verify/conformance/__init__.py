"""Test vectors and the testing of other implementations."""
