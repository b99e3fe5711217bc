"""Step 1, bytes to grids: the cells of each file, with no meaning yet."""
