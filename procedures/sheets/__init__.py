"""Run sheets and their templates."""
