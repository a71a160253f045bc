"""Which names a release made public: those that its manual writes as code."""

import re
from pathlib import Path


class Manual:
    """The README and docs/ of a release, less the page that describes its insides."""

    def __init__(self, folder: Path) -> None:
        pages = [folder / "README.md", *(folder / "docs").rglob("*.md")]
        texts = [page.read_text("utf-8") for page in pages if page.name != "architecture.md"]
        texts = [code for text in texts for code in re.findall(r"(?s)```.*?```|`[^`]+`", text)]
        texts += [script.read_text("utf-8") for script in (folder / "docs").rglob("*.py")]
        code = "\n".join(texts)
        self._words = set(re.findall(r"\w+", code))
        self._paths = {"afffp", *re.findall(r"afffp(?:\.\w+)+", code)}

    def has_name(self, name: str) -> bool:
        return name in self._words

    def has_path(self, path: str) -> bool:
        """Whether a dotted name, such as `afffp.play`, is public."""
        module, _, name = path.rpartition(".")
        return path in self._paths or (module in self._paths and self.has_name(name))
