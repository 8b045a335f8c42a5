"""From a sheet and its files to evidence: windows, readings and references."""
