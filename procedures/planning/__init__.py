"""From the checks that are wanted to the stages of a guided run."""
