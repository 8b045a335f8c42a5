"""The database that keeps analysers, results and documents."""
