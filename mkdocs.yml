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
  - See the idea:
      - index.md
      - explore.md
      - glossary.md
  - Run an experiment:
      - commands.md
      - scores.md
      - timing.md
      - runs.md
  - Change the model:
      - model.md
      - one-note.md
      - components.md
      - parameters.md
  - Run a study:
      - studies.md
  - Reproduce the paper:
      - paper.md
  - Use your own data:
      - inputs.md
      - ensemble.md
      - repertoire.md
      - recall.md
      - recordings.md
  - Look up:
      - api.md
      - run-files.md
      - performance.md
      - upgrading.md
      - development.md
