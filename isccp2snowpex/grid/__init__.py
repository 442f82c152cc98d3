"""Layers by cell to rasters: the output grids and resampling. No I/O."""
