"""MkDocs hooks that let one Markdown text serve both the repository and the site.

A page may link to a file or folder of the repository, such as `../examples/wing`. The site gets a
page that lists it, and the link leads there.
"""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[1]
REPOSITORY_LINK = re.compile(r"\]\(\.\./([^)#]+?)/?(#[^)]*)?\)")
OUTSIDE_RESOURCE = re.compile(
    r'<(?:script|img|iframe|link(?! rel="canonical"))\b[^>]*\b(?:src|href)="(?:https?:)?//[^"]*'
)
LANGUAGES = {".py": "python", ".toml": "toml", ".sh": "sh", ".yaml": "yaml", ".json": "json"}
LONGEST_LISTING = 40_000  # In bytes. A longer file is only named.


def on_files(files: Files, config: MkDocsConfig) -> Files:
    texts = [page.content_string for page in files.documentation_pages()]
    for target in sorted({link[1] for text in texts for link in REPOSITORY_LINK.finditer(text)}):
        if not (ROOT / target).exists():
            raise PluginError(f"A page links to {target}, which is not in the repository.")
        page = File.generated(config, listing_page(target), content=listing(target))
        page.inclusion = InclusionLevel.NOT_IN_NAV
        files.append(page)
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return REPOSITORY_LINK.sub(lambda link: f"]({listing_page(link[1])})", markdown)


def on_post_page(html: str, **_: object) -> None:
    if found := OUTSIDE_RESOURCE.search(html):
        raise PluginError(f"The manual must work offline, but a page loads {found[0]}")


def listing_page(target: str) -> str:
    return f"files/{target.replace('/', '-').lstrip('.')}.md"


def listing(target: str) -> str:
    path = ROOT / target
    if path.is_file():
        return f"# {target}\n\n{shown(path)}\n"
    names = [file.relative_to(path) for file in sorted(path.rglob("*")) if file.is_file()]
    kept = [name for name in names if not {"runs", "__pycache__"} & set(name.parts)]
    return f"# {target}\n\n" + "".join(f"## `{name}`\n\n{shown(path / name)}\n\n" for name in kept)


def shown(file: Path) -> str:
    content = file.read_bytes()
    if len(content) > LONGEST_LISTING or b"\0" in content:
        return "This file is in the repository."
    text = content.decode(errors="replace")
    if file.suffix != ".ipynb":
        return fenced(text, LANGUAGES.get(file.suffix, "text"))
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    return "\n\n".join(
        fenced(source, "python") if kind == "code" else re.sub("(?m)^#", "##", source)
        for kind, source in cells
    )


def fenced(text: str, language: str) -> str:
    return f"````{language}\n{text.rstrip()}\n````"
