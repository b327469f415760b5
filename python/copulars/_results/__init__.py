"""What results share: base classes, summaries, JSON, p-values and cautions."""
