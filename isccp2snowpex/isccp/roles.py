"""What a file on a tape is for. The values are part of `inspect`'s JSON."""

import enum


class Role(enum.StrEnum):
    LABEL = "label"
    VOLUME_ID = "volume_id"
    CONTENTS = "table_of_contents"
    PROGRAM = "read_program"
    TABLES = "conversion_tables"
    ANCILLARY = "ancillary_table"
    LONGITUDES = "longitudes"
    SURFACE = "surface_type"
    TOPOGRAPHY = "topography"
    DATA = "data"
    TEXT = "text"
    EMPTY = "empty"
    UNKNOWN = "unknown"
