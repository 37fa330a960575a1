"""What the sampler learns in warm-up, and when. After warm-up nothing adapts."""
