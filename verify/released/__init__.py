"""What keeps the import paths and the signatures of earlier releases working."""
