site_name: frametie
site_description: Tie a star catalogue's frame to a planetary ephemeris with minor planets
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # or every page asks Google for one
  features: [navigation.sections, content.code.copy, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }

hooks: [manual/hooks.py]

markdown_extensions:
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [manual/examples.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: false
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - index.md
  - Tutorials:
      - guides/analyst.md
      - guides/practice.md
      - guides/curator.md
      - guides/orbit-tutorial.md
  - For analysts:
      - guides/runs.md
      - guides/outliers.md
      - guides/dashboard.md
      - guides/influence.md
      - guides/journal.md
      - guides/python.md
      - guides/predictions.md
      - guides/simulation.md
      - guides/gaia.md
      - guides/crossings.md
      - guides/published.md
  - For curators:
      - guides/downloads.md
      - guides/ingest.md
      - guides/radar.md
      - guides/screening.md
      - guides/curation.md
      - guides/logbooks.md
      - guides/finding.md
      - guides/plates.md
      - guides/catalogues.md
      - guides/identifying.md
      - guides/reporting.md
      - guides/orbits.md
  - For administrators:
      - guides/administration.md
      - guides/backup.md
      - guides/sharing.md
      - guides/deployment.md
  - Science:
      - science/concepts.md
      - science/method.md
      - science/photocentre.md
      - science/earth.md
      - science/near-earth.md
      - science/first-orbits.md
      - science/reduction.md
      - science/best-tie.md
      - science/validation.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/specs.md
      - reference/api.md
      - reference/queries.md
      - reference/formats.md
      - reference/mpc.md
      - reference/exchange.md
      - reference/schema.md
      - reference/limits.md
  - For developers:
      - developers/contributing.md
      - developers/architecture.md
      - developers/performance.md
      - developers/real-data.md
