site_name: jarima
use_directory_urls: false
theme:
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [extra.css]
validation:
  invalid_links: true
  invalid_link_anchors: true
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, toc: {permalink: true}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # It cannot see the fields of a named tuple, and the tests check the parameters anyway.
            docstring_options: {warnings: false}
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            separate_signature: true
            filters: ["!^_"]
            merge_init_into_class: true
            group_by_category: false
            inherited_members: true
nav:
  - Start:
      - First steps: index.md
      - coming-from.md
  - Tutorials:
      - tutorials/first-forecast.md
      - tutorials/daily-sales.md
      - tutorials/hourly-load.md
      - tutorials/nightly-job.md
      - tutorials/bad-fit.md
      - tutorials/gpu.md
  - Forecast:
      - data.md
      - models.md
      - direct-and-counts.md
      - pooling.md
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
      - changelog.md
      - architecture.md
      - contributing.md
