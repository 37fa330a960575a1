"""What only the runs of earlier releases need."""
