"""The numbers that plots and pages draw, read from a run."""
