"""The frequentist methods that the paper compares against."""
