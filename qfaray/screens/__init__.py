"""Users' files to one validated table of observations, and simulated screens."""
