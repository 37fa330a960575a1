"""The models' exact log posterior, term by term."""
