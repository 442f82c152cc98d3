"""A delivery as an xarray dataset, and as the netCDF file of `export`."""
