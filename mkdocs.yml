# `mkdocs serve` shows the manual. docs/tools/hooks.py gathers its pages from the whole repository.
site_name: dsched-jax
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [docs/tools/hooks.py]
watch: [README.md, CONTRIBUTING.md, algorithms, benchmarks, dsched_jax]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false

not_in_nav: |
  /algorithms/*/results/*

nav:
  - Start: README.md
  - Problems:
      - Problems as formulas: docs/problems.md
      - Objectives and fronts: docs/objectives.md
      - Encodings and decoders: docs/encodings.md
      - Benchmark instances: docs/instances.md
      - Instance files: docs/files.md
      - Rescheduling: docs/rescheduling.md
      - Uncertain times: docs/scenarios.md
  - Running:
      - Commands: docs/commands.md
      - Studies: docs/studies.md
      - Reports: docs/reports.md
      - A paper's experiment: docs/experiment.md
      - Devices and clusters: docs/devices.md
      - Stored files: docs/stored.md
      - Notebooks: notebooks/README.md
  - Your own ideas:
      - Your own variant: docs/variants.md
      - Your own objective or search: docs/extending.md
      - Dispatching and learning: docs/dispatching.md
  - Algorithms:
      - docs/algorithms.md
      - algorithms/auto/README.md
      - algorithms/tabu/README.md
      - algorithms/split-beam/README.md
      - algorithms/stage-anneal/README.md
      - algorithms/anneal/README.md
      - algorithms/ig/README.md
      - algorithms/flow-beam/README.md
      - algorithms/adaptive-anneal/README.md
      - algorithms/pareto-anneal/README.md
      - algorithms/array-anneal/README.md
      - algorithms/nsga2/README.md
      - algorithms/moead/README.md
      - algorithms/ga/README.md
      - algorithms/ga-vns/README.md
      - algorithms/hcro/README.md
      - algorithms/mscga/README.md
      - algorithms/nig/README.md
      - algorithms/cro/README.md
      - algorithms/neh2/README.md
      - algorithms/exact/README.md
  - Results:
      - Speed: benchmarks/README.md
      - Records: instances/README.md
  - Python reference: docs/python.md
  - Inside:
      - Architecture: docs/architecture.md
      - Kernels: docs/kernels.md
      - Adding a timing rule: docs/timing-rules.md
      - Contributing: CONTRIBUTING.md
