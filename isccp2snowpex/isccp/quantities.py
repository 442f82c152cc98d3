"""The quantities that C2's conversion tables give, in the order of the document's section 3.8."""

import enum


class Quantity(enum.StrEnum):
    TEMPERATURE = "temperature"
    TEMPERATURE_VARIANCE = "temperature variance"
    PRESSURE = "pressure"
    REFLECTANCE = "reflectance"
    OPTICAL_THICKNESS = "optical thickness"
    HUMIDITY = "humidity"
    OZONE = "ozone"
