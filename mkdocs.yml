site_name: cfbench
nav:
  - index.md
  - your-paper.md
  - power-control.md
  - association.md
  - energy.md
  - pilots.md
  - precoding.md
  - own-problem.md
  - designs.md
  - search.md
  - models.md
  - certificates.md
  - bounds.md
  - extending.md
  - checking.md
  - training.md
  - results.md
  - files.md
  - scenarios.md
  - options.md
  - standard.md
  - paper.md
  - performance.md
  - api.md
  - development.md
theme:
  name: readthedocs
  highlightjs: false
extra_css: [tables.css]
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_toc_entry: false
            show_source: false
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
