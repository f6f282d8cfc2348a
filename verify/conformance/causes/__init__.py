"""Finding the faults and variants that reproduce wrong answers. They are estimates."""
