"""Step 2, grids to named columns: which table each sheet is, and what its cells say."""
