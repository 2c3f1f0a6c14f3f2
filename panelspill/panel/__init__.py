"""Users' data in: files, time labels, formulas and the Panel array."""
