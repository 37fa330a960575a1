"""The machinery that finds an ORF's modes, for the jumps between them."""
