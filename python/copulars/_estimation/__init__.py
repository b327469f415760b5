"""Ranks, long-run variances, fits and filters."""
