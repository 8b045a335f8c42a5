"""The register, and the documents made from it."""
