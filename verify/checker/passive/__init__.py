"""The passive experiment, and the paper's analysis of it, in ball arithmetic."""
