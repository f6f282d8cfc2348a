"""What each job of `verify` needs to know about the active analyses."""
