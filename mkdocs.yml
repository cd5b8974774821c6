site_name: mtr-bounds
site_description: Sharp bounds on the share of subjects who gain more than k
strict: true
exclude_docs: "*.py"
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: readthedocs
nav:
  - Start here:
      - Getting started: index.md
      - A trial, step by step: tutorial.md
      - Choosing an assumption: assumptions.md
  - Tasks:
      - From an export to a paper: how-to.md
      - Small trials: small-trials.md
      - An observational study: observational.md
      - People who did not comply: compliers.md
      - Censored times: censored.md
      - Gains in percent: relative.md
      - Distributions: distributions.md
      - Writing a strategy: subclassing.md
      - Gallery: gallery.md
  - Reference:
      - The command and its reports: command.md
      - Input and limits: input.md
      - Files and frames: sources.md
      - Sampling error: sampling-error.md
      - Performance: performance.md
      - Glossary: glossary.md
      - API reference: api.md
  - Why it holds:
      - The paper: paper.md
      - Methods: methods.md
      - Formulas of the interval: formulas.md
      - Validation: validation.md
      - Architecture: architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # attrs writes constructors at run time, so their parameters are not in the source.
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            members_order: source
            show_root_heading: true
            show_source: false
