"""MkDocs hooks: the home page, the reference, links to the source, and offline equations."""

import ast
import html
import logging
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

log = logging.getLogger("mkdocs.hooks")

DOCS = Path(__file__).parent
PACKAGE = DOCS.parent / "afffp" / "__init__.py"
SOURCE_LINK = re.compile(r"\]\((?:\.\./)?((?:src_cython|afffp)/[\w/.]+)\)")
# What pymdownx.arithmatex makes of $...$ and $$...$$.
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def public_names() -> list[str]:
    """Read from the source, so that the site builds without compiling."""
    statements = ast.parse(PACKAGE.read_text(encoding="utf-8")).body
    (names,) = (s for s in statements if ast.unparse(s).startswith("__all__ ="))
    return sorted(ast.literal_eval(names.value), key=str.lower)


def public_members() -> str:
    """A pattern for those that api.md names. Classes have others, for the package's own use."""
    code = re.findall(r"`([^`]+)`", (DOCS / "api.md").read_text(encoding="utf-8"))
    return "^({})$".format("|".join(sorted(set(re.findall(r"\b[a-z]\w*", " ".join(code))))))


def on_files(files, config):
    """Copy each source file that a page links to into the site, as plain text."""
    pages = [DOCS.parent / "README.md", *DOCS.glob("*.md")]
    for name in {name for page in pages for name in SOURCE_LINK.findall(page.read_text("utf-8"))}:
        files.append(File.generated(config, f"{name}.txt", abs_src_path=str(DOCS.parent / name)))


def on_page_markdown(markdown, page, **_):
    if page.is_homepage:
        readme = (DOCS.parent / "README.md").read_text("utf-8").replace("](docs/", "](")
        markdown = f"{readme}\n{re.sub(r'(?m)^#', '##', markdown)}"
    markdown = SOURCE_LINK.sub(r"](\1.txt)", markdown)
    options = f"    options: {{filters: ['{public_members()}']}}"
    entries = "\n\n".join(f"::: afffp.{name}\n{options}" for name in public_names())
    return markdown.replace("<!-- docstrings -->", entries)


def on_page_content(content, page, **_):
    def as_mathml(match):
        tag, latex = match[1], html.unescape(match[2]).replace("{aligned}", "{align*}")
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        # The converter passes on what it does not know, which would show as it was typed.
        if unknown := re.findall(r">(\\[A-Za-z]+|&)<", mathml):
            log.warning("%s: cannot typeset %s in %s", page.file.src_uri, unknown[0], latex)
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return EQUATION.sub(as_mathml, content)
