site_name: Pacebound
site_description: Pacing equilibria of first-price auctions, with confidence intervals
strict: true
use_directory_urls: false  # so that the pages also open from a folder
exclude_docs: hooks/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the default fonts come from another host
  palette: {primary: custom}
  icon: {logo: material/speedometer}
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [assets/site.css]

hooks:
  - docs/hooks/examples.py
  - docs/hooks/formulas.py
  - docs/hooks/other_hosts.py
  - docs/hooks/reference.py

markdown_extensions:
  - attr_list
  - def_list
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - Home: index.md
  - Getting started:
      - start/tutorial.md
      - examples/monday.md
      - examples/paper.md
      - examples/fisher.md
      - start/upgrading.md
  - How-to guides:
      - guides/input-formats.md
      - guides/daily-budgets.md
      - guides/back-test.md
      - guides/advice.md
      - guides/weekly.md
      - guides/what-if.md
      - guides/platform-rules.md
      - guides/slots.md
      - guides/diagnostics.md
      - guides/workspaces.md
      - guides/scale.md
      - guides/ipinyou.md
      - guides/deploy.md
  - Methods:
      - methods/solver.md
      - methods/default-intervals.md
      - methods/large-logs.md
      - methods/paper.md
      - methods/daily-budgets.md
      - methods/auction-rules.md
      - methods/changes.md
      - methods/advice.md
      - methods/weekly.md
      - methods/platform.md
      - methods/simulated-markets.md
  - Measurements:
      - measurements/coverage.md
      - measurements/advice.md
      - measurements/pacer.md
      - measurements/checks.md
      - measurements/paper.md
      - measurements/speed.md
  - Reference:
      - reference/index.md
      - reference/api.md
      - reference/commands.md
      - reference/tables.md
      - reference/file-formats.md
      - glossary.md
      - reference/bibliography.md
  - For developers:
      - developers/architecture.md
      - developers/development.md
