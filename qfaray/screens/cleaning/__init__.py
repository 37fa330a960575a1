"""Checks, corrects and selects the readings of a screen."""
