"""The layouts that are read. To add one, write its module and list it here."""

from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.layouts.c2 import C2
from isccp2snowpex.isccp.layouts.is_1991 import IS_1991
from isccp2snowpex.isccp.layouts.is_1996 import IS_1996

LAYOUTS: list[Layout] = [IS_1996, IS_1991, C2]
