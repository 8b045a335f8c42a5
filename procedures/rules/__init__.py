"""Rule sets: every limit as data, with its clause and provenance."""
