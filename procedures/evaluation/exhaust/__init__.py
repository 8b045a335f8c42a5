"""The masses of an emission test, from its bags or from its traces."""
