"""MkDocs hooks. The manual links to files beside it in the repository, so the site gets a page for each."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parent.parent
FOLDERS = {"examples": "py", "models": "toml"}
LINK = re.compile(rf"\]\(\.\./({'|'.join(FOLDERS)})(?:/([\w.]*))?\)")


def on_files(files: Files, config: Any) -> Files:
    for folder, suffix in FOLDERS.items():
        paths = sorted((ROOT / folder).glob(f"*.{suffix}"))
        pages = {path.stem: f"# {path.name}\n\n````{suffix}\n{path.read_text('utf-8')}````\n" for path in paths}
        pages["index"] = f"# {folder}/\n\n" + "".join(f"- [{path.name}]({path.stem}.md)\n" for path in paths)
        for name, text in pages.items():
            uri = f"source/{folder}/{name}.md"
            files.append(File.generated(config, uri, content=text, inclusion=InclusionLevel.NOT_IN_NAV))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return LINK.sub(lambda link: f"](source/{link[1]}/{Path(link[2] or 'index').stem}.md)", markdown)
