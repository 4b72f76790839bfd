"""An MkDocs hook that adds `paper_figures/` to the site, so that no page needs to copy a measured number.

A page links to it as `../paper_figures/...`, which also works where the Markdown is read in the repository.
"""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

from palmverify.reproductions.profiles import Profile

ROOT = Path(__file__).parent.parent
SET = ROOT / "paper_figures"


def on_files(files: Files, config: Any) -> Files:
    for path in sorted(SET.rglob("*")):
        # A folder named after a profile holds a user's own report.
        if path.suffix in (".md", ".png", ".csv") and path.relative_to(SET).parts[0] not in list(Profile):
            files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace("](../paper_figures/", "](paper_figures/")
