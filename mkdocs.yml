site_name: sasckt
site_description: Expensive optimization that learns from past runs
strict: true
use_directory_urls: false  # So that the built pages also open from a disk.

theme:
  name: material
  font: false  # The manual loads nothing from outside.
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }

hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 4 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [platform]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Learn:
      - tutorial.md
      - python.md
      - lab-campaign.md
      - method.md
  - Do:
      - spaces.md
      - goals.md
      - experiments.md
      - knowledge.md
      - backtest.md
      - commands.md
      - by-hand.md
      - report.md
      - integrations.md
      - clusters.md
  - Look up:
      - job-file.md
      - reference-python.md
      - reference-cli.md
      - glossary.md
      - faults.md
      - formats.md
      - upgrading.md
  - Evidence:
      - Real data: benchmarks-real.md
      - Synthetic problems: benchmarks.md
      - Engineering problems: benchmarks-engineering.md
      - Noise and batches: benchmarks-experiments.md
      - reservoir.md
      - paper.md
      - scale.md
  - Contribute:
      - contributing.md
      - architecture.md
