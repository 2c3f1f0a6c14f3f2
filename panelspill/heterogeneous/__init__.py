"""Cross-section dependence, and slopes that differ by entity."""
