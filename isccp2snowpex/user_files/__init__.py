"""Reads what users bring: netCDF references, regions, stations and monthly areas."""
