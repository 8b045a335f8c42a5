"""Planning a guided run: from the requested checks to the stages at the bench."""
