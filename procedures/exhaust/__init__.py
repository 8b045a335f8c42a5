"""From an emission test's log to wet, aligned traces and masses."""
