"""A seeded physical model of an analyser and its gas supply."""
