"""Convert ISCCP Ice/Snow and Stage C2 tapes to SnowPEx deliveries.

The names in `__all__` are the public API. Everything else may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from isccp2snowpex.common.errors import Error, InputError, OptionError, OutputError
from isccp2snowpex.version import __version__

if TYPE_CHECKING:
    from isccp2snowpex.pipeline.options import Options
    from isccp2snowpex.pipeline.results import PeriodResult, Result, TapeResult
    from isccp2snowpex.pipeline.run import convert
    from isccp2snowpex.snowpex.provider import Uncertainty

__all__ = [
    "Error",
    "InputError",
    "OptionError",
    "Options",
    "OutputError",
    "PeriodResult",
    "Result",
    "TapeResult",
    "Uncertainty",
    "__version__",
    "convert",
]

# Loaded on first use, so that `--help` does not wait for numpy.
_MODULES = {
    "Options": "pipeline.options",
    "PeriodResult": "pipeline.results",
    "Result": "pipeline.results",
    "TapeResult": "pipeline.results",
    "Uncertainty": "snowpex.provider",
    "convert": "pipeline.run",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
