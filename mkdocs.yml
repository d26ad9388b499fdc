site_name: dragpyomo
site_description: The Deceptive Resource Allocation Game, solved in Pyomo
site_dir: build/site
# The site then opens from a folder too, with no server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
extra_css: [site.css]

theme:
  name: readthedocs
  # That script would come from another site. Pygments colours the code during the build.
  highlightjs: false
  navigation_depth: 2

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [] }
  - pymdownx.superfences:
      custom_fences:
        - { name: math, class: math, format: !!python/name:pymdownx.superfences.fence_div_format "" }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Contents: index.md
  - Tutorial:
      - tutorial/paper.md
      - tutorial/street-map.md
  - How to:
      - how-to/networks.md
      - how-to/large-games.md
      - how-to/no-deadline.md
      - how-to/onward.md
      - how-to/read-solution.md
      - how-to/saving.md
      - how-to/verify.md
      - how-to/pictures.md
      - how-to/figures.md
      - how-to/report.md
      - how-to/sensitivity.md
      - how-to/place.md
      - how-to/sweeps.md
      - how-to/value-curve.md
      - how-to/exact.md
      - how-to/strategies.md
      - how-to/learning.md
      - how-to/extend.md
      - how-to/change-rules.md
      - how-to/custom-game.md
      - how-to/inspect.md
      - how-to/edit.md
      - how-to/export.md
      - how-to/solvers.md
      - how-to/crosscheck.md
  - Explanation:
      - explanation/game.md
      - explanation/lps.md
      - explanation/perfection.md
      - explanation/bounds.md
      - explanation/proofs.md
      - explanation/exact.md
      - explanation/slopes.md
      - explanation/reproduction.md
      - explanation/architecture.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/api.md
      - reference/games.md
      - reference/game-files.md
      - reference/networks.md
      - reference/road-layers.md
      - reference/solution-files.md
      - reference/sweep-files.md
      - reference/mathematics.md
      - reference/models.md
      - reference/solvers.md
      - reference/baselines.md
      - reference/unfinished.md
      - reference/benchmark.md
