"""From paths and URLs to grids of cells, and tables back to files."""
