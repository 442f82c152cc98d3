"""Synthetic regions and stations, spread over northern Eurasia and America."""

import json
from pathlib import Path

import numpy as np

_CORNERS = 2000


def basins(path: Path, count: int) -> Path:
    """Write a GeoJSON file of ragged polygons, each about as large as the Volga's basin."""
    angles = np.linspace(0, 2 * np.pi, _CORNERS)
    radius = 1 + 0.1 * np.sin(37 * angles)
    features = []
    for number in range(count):
        longitude = (40 + 18 * number + 180) % 360 - 180
        ring = [longitude + 11 * radius * np.cos(angles), 56 + 6 * radius * np.sin(angles)]
        geometry = {"type": "Polygon", "coordinates": [np.transpose(ring).tolist()]}
        features.append({"type": "Feature", "properties": {}, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def stations(path: Path, count: int) -> Path:
    """Write a list of stations in Russia and Kazakhstan."""
    places = np.random.default_rng(1).uniform((48, 30), (63, 130), (count, 2))
    rows = (f"Station {number},{lat:.4f},{lon:.4f}\n" for number, (lat, lon) in enumerate(places))
    path.write_text("name,lat,lon\n" + "".join(rows))
    return path
