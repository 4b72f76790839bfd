"""Remakes the pictures of the manual's first page, by running that page's examples."""

import contextlib
import re
from pathlib import Path

import matplotlib

DOCS = Path(__file__).parent

if __name__ == "__main__":
    matplotlib.use("Agg")
    examples = re.findall(r"^```python\n(.*?)^```", (DOCS / "index.md").read_text("utf-8"), re.S | re.M)
    with contextlib.chdir(DOCS / "pictures"):
        exec("\n".join(examples), {})
