"""Reads a product of snow or ice cover from netCDF files, by the CF conventions."""
