__version__ = "1.0.0"

# Raise this when the same map would be translated to other values, so that no series mixes them
# unnoticed. Each raster records it.
RULES_VERSION = 2
