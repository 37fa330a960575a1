"""Genes' names, positions and sets, and the enrichment of those sets among hits."""
