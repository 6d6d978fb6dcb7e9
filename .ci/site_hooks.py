"""MkDocs hooks that make a site of pages whose links are written for the repository."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
TOP_LEVEL_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}

_LINK_TARGET = re.compile(r"(?<=\]\()[^):#\s]+(?=[#)])")
_LISTED_PAGE = re.compile(r"^\| \[([^]]+)\]\(docs/([\w-]+\.md)\) \|", re.MULTILINE)
_CODE = re.compile(r"`[^`\n]+`")


def on_config(config: MkDocsConfig) -> None:
    """Makes the menu from the README's table of pages."""
    listed = _LISTED_PAGE.findall((ROOT / "README.md").read_text(encoding="utf-8"))
    pages = [("Home", "index.md"), *listed, ("Contributing", "contributing.md")]
    config.nav = [{title: name} for title, name in pages]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Adds the top-level pages, and every file outside docs/ to which a page links."""

    def site_path(link: str, page: Path) -> str:
        target = (page.parent / link).resolve()
        if not target.is_file() or not target.is_relative_to(ROOT):
            return link  # MkDocs reports it.
        if target.is_relative_to(DOCS):
            return target.relative_to(DOCS).as_posix()
        if target in TOP_LEVEL_PAGES:
            return TOP_LEVEL_PAGES[target]
        name = target.relative_to(ROOT).as_posix()
        if not files.get_file_from_path(name):
            files.append(File.generated(config, name, abs_src_path=str(target)))
        return name

    for path, name in TOP_LEVEL_PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    for file in files.documentation_pages():
        page = Path(file.abs_src_path)
        file.content_string = _LINK_TARGET.sub(
            lambda link, page=page: site_path(link[0], page), file.content_string
        )


def on_page_markdown(markdown: str, **_: object) -> str:
    """Unescapes the bars in a table's code: GitHub needs the backslash, and MkDocs shows it."""
    return "\n".join(
        _CODE.sub(lambda code: code[0].replace(r"\|", "|"), line) if line.startswith("|") else line
        for line in markdown.split("\n")
    )
