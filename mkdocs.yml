site_name: jarima
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            separate_signature: true
            filters: public
            inherited_members: true
nav:
  - Start:
      - First steps: index.md
      - coming-from.md
  - Forecast:
      - data.md
      - models.md
      - direct-and-counts.md
      - totals.md
      - backtests.md
      - plots.md
  - Run every night:
      - command-line.md
      - saved-models.md
      - saved-folders.md
      - control.md
      - scaling.md
      - accelerators.md
      - adapters.md
  - Study a series:
      - analysis.md
      - effects.md
      - families.md
      - multivariate.md
      - extending.md
      - book.md
  - Judge it:
      - accuracy.md
      - performance.md
  - Reference:
      - api.md
      - architecture.md
      - contributing.md
