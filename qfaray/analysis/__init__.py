"""Hits, frequentist baselines, enrichment and comparison."""
