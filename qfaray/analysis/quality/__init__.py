"""What the data say about the experiment: its plates, its curves and its dead strains."""
