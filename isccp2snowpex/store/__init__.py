"""Our files on disk: GeoTIFF packing, provenance, atomic writes and locks."""
