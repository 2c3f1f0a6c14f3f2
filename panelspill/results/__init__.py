"""What results share: base classes, summaries and tables."""
