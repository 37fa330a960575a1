"""Opening a run or an analysis again, to read, show or check it."""
