site_name: lddm
site_dir: build/manual
strict: true
use_directory_urls: false # So that it can be read from the disk.
theme: {name: readthedocs, highlightjs: false} # Highlighting would be fetched from another site.
extra_css: [manual.css]
hooks: [docs/reference.py]
exclude_docs: "*.py\n__pycache__"
markdown_extensions: [tables]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

nav:
  - index.md
  - install.md
  - Reproducing the paper: [pipeline.md, paper.md, orchestration.md]
  - Tutorials: [tutorial.md, bone.md, survey.md, own-operator.md, own-micrographs.md, design.md]
  - Guides: [input.md, command-line.md, library.md, real-scans.md, permeability.md, drainage.md, rocks.md, electrodes.md, elasticity.md,
             crystals.md, interfaces.md, heat.md, clusters.md, other-tools.md]
  - Which number to quote: [trust.md, withheld.md]
  - Methods: [specimen.md, accuracy.md, volumes.md, method.md, models.md]
  - Validation and benchmarks: [validation.md, performance.md]
  - Reference: [commands.md, interface.md, formats.md, glossary.md, sources.md, changelog.md, architecture.md, contributing.md]
