"""`make guide`. Runs the manual's commands, and puts their output and pictures into its pages.

A `console` block holds commands that begin with "$ ", each followed by its output. A `python` block
is run too, and a block such as `csv stations.csv` is saved under that name.
"""

import os
import pty
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

ROOT = Path(__file__).parent.parent
# The pages that a reader follows one after the other, in one folder.
WALKS = (
    ("README.md", "docs/guide.md"),
    ("docs/delivery.md",),
    ("docs/validation.md",),
    ("docs/unattended.md",),
    ("docs/archive.md",),
    ("docs/publishing.md",),
)
_BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.S | re.M)
# A command goes on while its lines end in a backslash.
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)$", re.M)


def run_pages(names: tuple[str, ...], folder: Path) -> dict[Path, str]:
    """Run some pages in one folder, in order, and return their texts with the real output."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    return {
        page: _BLOCK.sub(partial(_run_block, folder), page.read_text(encoding="utf-8"))
        for page in (ROOT / name for name in names)
    }


def pictures_of(page: Path) -> list[Path]:
    """Return the files of the pictures that a page shows."""
    text = page.read_text(encoding="utf-8")
    return [page.parent / name for name in re.findall(r'<img src="([^"]+)"', text)]


def _run_block(folder: Path, block: re.Match[str]) -> str:
    language, name, content = block.groups()
    if language == "console":
        commands = _COMMAND.findall(content)
        session = "".join(f"$ {command}\n{_output_of(command, folder)}" for command in commands)
        return f"```console\n{session}```"
    if name:
        (folder / name).write_text(content, encoding="utf-8")
    elif language == "python":
        _output_of(f"python - <<'END'\n{content}END", folder)
    return block[0]


def _output_of(command: str, folder: Path) -> str:
    """Return a command's messages, and then what it prints on a terminal. It must succeed."""
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}",
        "PYTHONPATH": str(ROOT),
    }
    screen, terminal = pty.openpty()
    printed = b""
    with subprocess.Popen(
        ["bash", "-o", "pipefail", "-c", command],
        cwd=folder,
        env=environment,
        stdout=terminal,
        stderr=subprocess.PIPE,
    ) as process:
        os.close(terminal)
        with suppress(OSError):  # Linux reports the end of a terminal as an error
            while piece := os.read(screen, 4096):
                printed += piece
        os.close(screen)
        messages = process.communicate()[1].decode()
    if process.returncode:
        raise RuntimeError(f"{command} exited with {process.returncode}: {messages}")
    return messages + printed.decode().replace("\r\n", "\n")


def main() -> None:
    """Rewrite the pages and their pictures."""
    for names in WALKS:
        with tempfile.TemporaryDirectory() as folder:
            for page, text in run_pages(names, Path(folder)).items():
                page.write_text(text, encoding="utf-8")
                for picture in pictures_of(page):
                    (drawn,) = Path(folder).rglob(picture.name)
                    shutil.copyfile(drawn, picture)


if __name__ == "__main__":
    main()
