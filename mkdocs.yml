site_name: afffp
site_description: Learning in games and decentralised allocation
site_dir: build/site
# With these two the site works from a folder, and fetches nothing.
use_directory_urls: false
theme:
  name: material
  font: false
  palette:
    primary: white
  features: [content.code.copy, navigation.sections]

nav:
  - Home: index.md
  - tutorial.md
  - Learning:
      - Rules: learning.md
      - continual.md
      - rewards.md
      - devices.md
      - method.md
      - research.md
      - reproduction.md
  - Teams:
      - Members: teams.md
      - join.md
      - protocol.md
  - Solver:
      - solving.md
  - Look up:
      - api.md
      - reference.md
      - commands.md
      - files.md
      - architecture.md
  - Performance:
      - Overview: performance.md
      - Learning: performance/learning.md
      - Continual play: performance/continual.md
      - Measured rewards: performance/rewards.md
      - A round: performance/rounds.md
      - Teams: performance/teams.md
      - Solving: performance/solving.md

extra_css: [style.css]
exclude_docs: hooks.py
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
