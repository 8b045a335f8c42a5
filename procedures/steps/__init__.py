"""From the steps of a sheet and its log to sound readings."""
