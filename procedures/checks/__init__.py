"""One module for each check. A module that has no PROCEDURE is a helper."""
