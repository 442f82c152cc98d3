"""The numbers of `stats`, `compare` and `extract`."""
