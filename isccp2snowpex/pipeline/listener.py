"""Lets the command line follow a conversion as it goes."""

from isccp2snowpex.pipeline.results import TapeResult


class Listener:
    """Hears everything, and by default does nothing."""

    def begin(self, name: str, count: int) -> None: ...

    def advance(self, count: int) -> None: ...

    def wrote(self, paths: list[str]) -> None: ...

    def note(self, message: str) -> None: ...

    def finish(self, result: TapeResult) -> None: ...
