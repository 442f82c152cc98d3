"""`make manual`. Runs the manual's commands, and puts their output and pictures into its pages.

A `console` block holds commands that begin with "$ ", each followed by its output. A `python` block
is run too, and a `text` block right after it shows what it prints. A block such as
 `csv stations.csv` is saved under that name.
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
PAGES = ("README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md")))
_BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$(\n\n```text\n.*?^```$)?", re.S | re.M)
# A command goes on while its lines end in a backslash.
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)$", re.M)


def run_page(name: str, folder: Path) -> str:
    """Run a page's blocks in an empty folder, and return its text with the real output."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    return _BLOCK.sub(partial(_run_block, folder), (ROOT / name).read_text(encoding="utf-8"))


def pictures_of(page: Path) -> list[Path]:
    """Return the files of the pictures that a page shows."""
    text = page.read_text(encoding="utf-8")
    return [page.parent / name for name in re.findall(r'<img src="([^"]+)"', text)]


def _run_block(folder: Path, block: re.Match[str]) -> str:
    language, name, content, shown = block.groups("")
    if language == "console":
        commands = _COMMAND.findall(content)
        session = "".join(f"$ {command}\n{_output_of(command, folder)}" for command in commands)
        return f"```console\n{session}```{shown}"
    if name:
        (folder / name).write_text(content, encoding="utf-8")
    elif language == "python":
        printed = _output_of(f"python - <<'END'\n{content}END", folder)
        if shown:
            return f"```python\n{content}```\n\n```text\n{printed}```"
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
    """Rewrite the pages that the command line names, or all, and their pictures."""
    for name in sys.argv[1:] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            (ROOT / name).write_text(run_page(name, Path(folder)), encoding="utf-8")
            for picture in pictures_of(ROOT / name):
                (drawn,) = Path(folder).rglob(picture.name)
                shutil.copyfile(drawn, picture)


if __name__ == "__main__":
    main()
