"""What each layer means, which values it may hold, and how it is shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from isccp2snowpex.snowpex import codes

Colour = tuple[int, int, int]


@dataclass(frozen=True)
class Class:
    meaning: str
    colour: Colour


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    description: str
    unit: str = ""
    dtype: str = "uint8"
    nodata: float = codes.NOT_VALID
    # The range of values that measure something, and the colours spread evenly over it.
    scale: range = range(0)
    ramp: tuple[Colour, ...] = ()
    classes: Mapping[int, Class] = field(default_factory=dict)
    # The section of the SnowPEx specification that defines it. Our own layers have none.
    section: str | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle by name, so that a layer is the same object in a worker process."""
        return _layer_named, (self.name,)

    @property
    def values(self) -> frozenset[int]:
        return frozenset((*self.scale, *self.classes))

    def colour(self, value: int) -> Colour | None:
        if value in self.scale:
            return blend(self.ramp, value / self.scale[-1])
        return self.classes[value].colour if value in self.classes else None


def _layer_named(name: str) -> Layer:
    return LAYERS[name]


def explained(name: str) -> str:
    """Return a layer's abbreviation with its meaning, such as "VAA (valid area)", for a message."""
    # Other providers' cells are not ISCCP's.
    words = "cell number" if name == UID.name else LAYERS[name].description.lower()
    return f"{name} ({words})"


def blend(ramp: tuple[Colour, ...], fraction: float) -> Colour:
    step = min(int(fraction * (len(ramp) - 1)), len(ramp) - 2)
    part = fraction * (len(ramp) - 1) - step
    red, green, blue = (
        round(a + (b - a) * part) for a, b in zip(ramp[step], ramp[step + 1], strict=True)
    )
    return red, green, blue


BARE, SNOW, SEA = (140, 150, 100), (255, 255, 255), (38, 70, 110)
BACKGROUND = (226, 226, 226)
SEQUENTIAL_RAMP = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
_FAILURES = {
    codes.INPUT_ERROR: Class("input data error", (213, 62, 35)),
    codes.NO_DATA: Class("no data", (240, 190, 60)),
}
_SNOW_CLASSES = {
    codes.CLOUD: Class("cloud", (150, 200, 230)),
    codes.POLAR_NIGHT: Class("polar night", (90, 60, 120)),
    codes.RETRIEVAL_FAILED: Class("retrieval failed", (230, 120, 180)),
    **_FAILURES,
    codes.NOT_VALID: Class("sea, or not valid", SEA),
}
_BINARY_CLASSES = {codes.SNOW_FREE: Class("no snow", BARE), codes.FULL_COVER: Class("snow", SNOW)}
_STATIC_CLASSES = {
    codes.OPEN_LAND: Class("open land", BARE),
    codes.SEA: Class("sea", SEA),
    codes.LAKE: Class("lake or river", (90, 160, 220)),
    codes.ICE_SHEET: Class("ice sheet or glacier", (225, 240, 250)),
    220: Class("forest", (60, 130, 70)),
    221: Class("dense forest", (20, 80, 40)),
    230: Class("urban", (200, 60, 60)),
    240: Class("mountains", (150, 110, 80)),
    245: Class("mountains, forested", (100, 100, 50)),
    246: Class("mountains, unforested", (190, 160, 130)),
    # Not in the SnowPEx specification, which has no code for a pixel outside the mask.
    codes.NOT_VALID: Class("outside", BACKGROUND),
}
_SWE_CLASSES = {
    65500: Class("not mapped", (240, 190, 60)),
    65501: Class("wet snow", (230, 120, 180)),
    65502: Class("water", BACKGROUND),
    65503: Class("permanent ice", (225, 240, 250)),
    65504: Class("mountains", (150, 110, 80)),
}
_SEA_ICE_CLASSES = {
    **_FAILURES,
    codes.NO_DATA: Class("not charted", (170, 182, 196)),
    codes.NOT_VALID: Class("land, or outside", BARE),
}
QUALITY_BITS = {
    codes.Quality.MIXED_LAND_AND_WATER: "mixed land and water",
    codes.Quality.POLAR_NIGHT: "polar night",
    codes.Quality.SOUTHERN_LAND_ASSUMED: "southern land, assumed",
    codes.Quality.CODE_AND_MASK_DISAGREE: "code and land mask disagree",
    codes.Quality.GREENLAND_ASSUMED: "Greenland, assumed",
    codes.Quality.MAY_BE_SEA_ICE: "may be sea ice",
}
_per_cent = partial(Layer, unit="%", scale=range(101), ramp=SEQUENTIAL_RAMP)


def _share(name: str, description: str, beyond: str, section: str) -> Layer:
    """Return a layer in per cent whose only code, 255, means `beyond`."""
    classes = {codes.NOT_VALID: Class(beyond, BACKGROUND)}
    return _per_cent(name, description, classes=classes, section=section)


SCF = _per_cent(
    "SCF", "Snow cover fraction", ramp=(BARE, SNOW), classes=_SNOW_CLASSES, section="2.5.3"
)
SEB = Layer("SEB", "Snow extent, binary", classes=_BINARY_CLASSES | _SNOW_CLASSES, section="2.5.4")
QUM = Layer("QUM", "Quality flags", section="2.5.5")
UID = Layer("UID", "ISCCP equal-area cell number", dtype="uint16", nodata=0, section="4.1")
VAA = _share("VAA", "Valid area", "out of range", "4.2")
MAA = _share("MAA", "Mapped area", "unmapped", "4.3")
CIH = _share("CIH", "Confidence interval, high", "unspecified", "4.4")
CIL = _share("CIL", "Confidence interval, low", "unspecified", "4.5")
STM = Layer("STM", "Static mask", classes=_STATIC_CLASSES, section="4.6")
SWE = Layer(
    "SWE",
    "Snow water equivalent",
    "mm",
    "uint16",
    65500,
    range(1001),
    SEQUENTIAL_RAMP,
    _SWE_CLASSES,
    section="3.4",
)
SIC = _per_cent("SIC", "Sea ice concentration", ramp=(SEA, SNOW), classes=_SEA_ICE_CLASSES)
CLD = Layer("CLD", "Stage C2 variables", dtype="float32", nodata=float("nan"))

LAYERS = {
    layer.name: layer for layer in (SCF, SEB, QUM, MAA, CIH, CIL, SIC, UID, VAA, STM, CLD, SWE)
}
DEFAULT_LAYERS = (SCF, SEB, QUM)
SELECTABLE = (*DEFAULT_LAYERS, MAA, CIH, CIL, SIC)
# VAA comes last: a tree's static layers count as replaced once it is.
STATIC = (UID, MAA, STM, VAA)
# In the order of writing: no snow layer may appear before the valid area that it relies on.
DATED = (VAA, MAA, SCF, SEB, QUM, CIH, CIL, SIC)
WITH_METADATA = (SCF, SEB)
WITH_COLOUR_TABLE = (SCF, SEB, SIC, STM)
