site_name: palmverify
site_description: PALM, inexact PALM, ASAP and TITAN, with their theory checked on real runs
use_directory_urls: false
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false
nav:
  - index.md
  - Use:
      - reproduce.md
      - The results: paper_figures/README.md
      - comparisons.md
      - data.md
      - cluster.md
      - solve.md
      - algorithms.md
      - inexact.md
      - beyond.md
      - sets.md
      - fringes.md
      - command-line.md
  - Check:
      - audit.md
      - field-trial.md
      - verdicts.md
      - rates.md
      - ledger.md
      - findings.md
      - proofs.md
  - Reference:
      - stored-proofs.md
      - symbols.md
      - performance.md
      - file-formats.md
      - architecture.md
      - experiments.md
      - api.md
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
hooks:
  - docs/formulas.py
  - docs/published_set.py
  - docs/stored_proofs.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_root_heading: true
            show_source: false
            heading_level: 3
            force_inspection: true
