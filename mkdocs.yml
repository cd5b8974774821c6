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
  - Getting started: index.md
  - A trial, step by step: tutorial.md
  - From an export to a paper: how-to.md
  - Choosing an assumption: assumptions.md
  - An observational study: observational.md
  - People who did not comply: compliers.md
  - Censored times: censored.md
  - Gains in percent: relative.md
  - Gallery: gallery.md
  - The command: command.md
  - Input and limits: input.md
  - Files and frames: sources.md
  - Sampling error: sampling-error.md
  - Small trials: small-trials.md
  - Distributions: distributions.md
  - Subclassing: subclassing.md
  - The paper: paper.md
  - Methods: methods.md
  - Formulas of the interval: formulas.md
  - Validation: validation.md
  - Performance: performance.md
  - Glossary: glossary.md
  - Architecture: architecture.md
  - API reference: api.md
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
