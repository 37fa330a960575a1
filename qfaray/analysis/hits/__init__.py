"""Hit tables: which strains interact, how strongly and in which direction."""
