"""Panels: each date becomes a small summary (the map), and summaries are pooled (the reduce)."""
