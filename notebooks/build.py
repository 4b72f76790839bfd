"""Execute the notebooks, and write each as .ipynb and HTML. PALMVERIFY_SMALL=1 picks small settings."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

from palmverify.atomic import write_text
from palmverify.errors import MissingExtraError, require

FOLDER = Path(__file__).resolve().parent
CELL_TIMEOUT_SECONDS = 1200


def build(source: Path, out: Path) -> None:
    """Run one percent file in an empty folder, with this interpreter's kernel."""
    jupytext, nbclient, nbconvert = (
        require(name, "notebooks") for name in ("jupytext", "nbclient", "nbconvert")
    )
    notebook = jupytext.read(source, fmt="py:percent")
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3", "language": "python"}
    with tempfile.TemporaryDirectory() as scratch:
        client = nbclient.NotebookClient(notebook, timeout=CELL_TIMEOUT_SECONDS)
        if os.name == "posix":  # a socket file in a private folder, where the default would open TCP ports
            client.config.KernelManager.update(transport="ipc", ip=str(Path(scratch, "kernel")))
        client.execute(cwd=scratch)
    write_text(out / f"{source.stem}.ipynb", jupytext.writes(notebook, fmt="ipynb"))
    # The formulas are plain Unicode, so the page needs no script from another host.
    exporter = nbconvert.HTMLExporter(
        mathjax_url="", require_js_url="", mermaid_js_url="", mermaid_layout_elk_js_url=""
    )
    page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": source.stem.replace("_", " ")}})
    write_text(out / f"{source.stem}.html", page)


def main() -> None:
    sources = {path.stem: path for path in sorted(FOLDER.glob("*.py")) if path.name != Path(__file__).name}
    parser = argparse.ArgumentParser(description=__doc__, epilog="Example: python notebooks/build.py errata")
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(sources)}")
    parser.add_argument("--out", type=Path, default=FOLDER.parent / "build" / "notebooks")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(sources):
        parser.error(f"there is no notebook {', '.join(sorted(unknown))}")
    os.environ.pop("MPLBACKEND", None)  # the kernel's own backend puts the plots in the notebook
    if data := os.environ.get("PALMVERIFY_DATA"):
        os.environ["PALMVERIFY_DATA"] = str(Path(data).expanduser().resolve())
    for name in arguments.names or sources:
        began = time.perf_counter()
        try:
            build(sources[name], arguments.out)
        except MissingExtraError as error:
            sys.exit(str(error))
        print(f"{arguments.out / name}.html ({time.perf_counter() - began:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
