"""From the cells of a long table to readings: its header, its columns' roles and their values."""
