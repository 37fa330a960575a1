"""What a run is doing and what was checked of it, in words for terminals and pages."""
