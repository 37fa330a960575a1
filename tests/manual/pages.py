"""The examples in the README and the manual's pages."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL, PANEL_TUTORIAL = (ROOT / "docs" / f"tutorial{end}.md" for end in ("", "-panel"))


class Example(NamedTuple):
    """A block of Python, or one command."""

    python: bool
    text: str

    @property
    def words(self):
        return shlex.split(self.text, comments=True)


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\S*).*?\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


def examples(page):
    for language, text in blocks(page):
        if language == "python":
            yield Example(True, text)
        elif language in ("", "sh", "bash"):
            lines = text.replace("\\\n", " ").splitlines()
            yield from (Example(False, line) for line in lines if line.startswith("qfaray "))
