"""What says which culture a reading belongs to: layouts, sample sheets and files' names."""
