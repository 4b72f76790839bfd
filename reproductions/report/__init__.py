"""The files of a report: figures, tables, `results.json`, `index.html`, and the published set."""
