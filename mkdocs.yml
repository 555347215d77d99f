site_name: uav-env
site_description: A reinforcement-learning testbed for multi-UAV wireless networks
theme:
  name: readthedocs
  highlightjs: false # it would load from another host
exclude_docs: "*.py"
extra_css:
  - tables.css
nav:
  - Quick start: index.md
  - Tutorial: tutorial.md
  - Environments: environments.md
  - Missions: missions.md
  - Cities: cities.md
  - Planners: planners.md
  - A proved gap: bound.md
  - Training: training.md
  - The generalist: generalist.md
  - Benchmark: benchmark.md
  - Leaderboards: leaderboards.md
  - Viewer: viewer.md
  - The paper: paper.md
  - Speed: speed.md
  - Files and limits: files.md
  - Map files: maps.md
  - Extending: extending.md
  - Architecture: architecture.md
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
