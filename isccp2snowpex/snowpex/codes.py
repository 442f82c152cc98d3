"""The values that the layers take: SnowPEx's (Digital Coding, 2.5 and 4.6) and our QUM bits."""

import enum

SNOW_FREE = 0
FULL_COVER = 100
SNOW_THRESHOLD = 50

# In mm, the depth and the water equivalent from which the ground counts as covered (section 3.1).
COVERING_DEPTH, COVERING_WATER = 20.0, 5.0
CLOUD = 205
POLAR_NIGHT = 206
RETRIEVAL_FAILED = 252
INPUT_ERROR = 253
NO_DATA = 254
NOT_VALID = 255

OPEN_LAND = 210
SEA = 211
LAKE = 212
ICE_SHEET = 215


class Quality(enum.IntFlag):
    MIXED_LAND_AND_WATER = 1
    POLAR_NIGHT = 2
    SOUTHERN_LAND_ASSUMED = 4
    CODE_AND_MASK_DISAGREE = 8
    GREENLAND_ASSUMED = 16
    MAY_BE_SEA_ICE = 32
