site_name: mae
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
use_directory_urls: false  # so that the pages also work from a folder
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_toc_entry: false
            heading_level: 2
            show_bases: false
            members_order: alphabetical
nav:
  - Start:
      - index.md
      - commands.md
      - explore.md
      - one-note.md
      - glossary.md
  - Use:
      - inputs.md
      - scores.md
      - ensemble.md
      - timing.md
      - repertoire.md
      - recall.md
      - recordings.md
      - runs.md
      - sweeps.md
      - studies.md
      - components.md
  - Look up:
      - model.md
      - paper.md
      - parameters.md
      - api.md
      - run-files.md
      - performance.md
      - upgrading.md
      - development.md
