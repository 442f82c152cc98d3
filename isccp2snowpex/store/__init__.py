"""Our files on disk: GeoTIFF packing, atomic writes and locks."""
