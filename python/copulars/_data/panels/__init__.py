"""Long, wide and array input as cross-sections, one for each date."""
