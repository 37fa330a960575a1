"""The public calls: they wire the other packages together."""
