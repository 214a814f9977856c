site_name: bayesevt
site_description: Bayesian extreme value analysis with PyMC
use_directory_urls: false  # so that site/index.html opens from the disk, with no server

# The pages load nothing from the network: no web fonts, and no repo_url, whose stars the theme would fetch.
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

hooks:
  - docs/hooks.py
exclude_docs: |
  hooks.py
  __pycache__/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            heading_level: 3
            members: false  # a page names the members that users may rely on
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Data and models:
      - which-model.md
      - models.md
      - files.md
      - agencies.md
      - series.md
      - year.md
  - Answers:
      - quantities.md
      - floods.md
      - regions.md
      - flood-study.md
      - pricing.md
      - late-claims.md
      - quote.md
      - thresholds.md
      - attribution.md
      - many.md
      - climate-maps.md
      - joint.md
      - daily-risk.md
      - checks.md
      - basis.md
      - command-line.md
      - studies.md
      - warnings.md
      - pymc.md
  - Background:
      - sampling.md
      - calibration.md
      - performance.md
      - development.md
  - Reference:
      - reference/records.md
      - reference/models.md
      - reference/quantities.md
      - reference/pricing.md
      - reference/checks.md
      - reference/plot.md
      - reference/classical.md
      - reference/distributions.md
      - reference/study-keys.md
      - reference/warning-codes.md
