"""Matplotlib drawings. Each module draws one kind of plot on the axes that it is given."""
