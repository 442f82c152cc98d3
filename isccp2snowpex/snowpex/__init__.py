"""Rasters to a delivery: SnowPEx's layers, names, GeoTIFF and XML, and reading them back."""
