"""The standard: SnowPEx's layers, names and XML, written and parsed. Touches no delivery."""
