# The study of "A Learning-based Domain Decomposition Method". A neural operator, the PPNO, learns
# -div(a grad u) = 0 on a square tile, and Schwarz iteration, its Algorithm 1, joins tiles.
# `printed` is the paper's architecture, and `ppno` our gated one.
# params.yaml chooses the profile, and each profile has its own folders.
# Each stage depends on the data that it reads, and then on its own file and a few whole folders.
# `meta` marks the stages that can use a GPU, on which the flow lets them take turns.
stages:
  # 1. Tiles, and their finite-element solutions.
  read_images: # Only if params.yaml names images of your own.
    cmd: python -m lddm.study read_images
    params: ["profiles.${profile}.data", "profiles.${profile}.cases"]
    deps: [data/user-images,
           lddm/study/stages/read_images.py, lddm/study/shared/inputs, lddm/running, lddm/io, lddm/sample, lddm/scan, lddm/core]
    outs:
      - data/${profile}/images/tiles.safetensors
      - data/${profile}/images/cases.safetensors
      - data/${profile}/receipts/read_images.json

  synthesise:
    cmd: python -m lddm.study synthesise
    params: ["profiles.${profile}.data"]
    deps: ["data/${profile}/images/tiles.safetensors",
           lddm/study/stages/synthesise.py, lddm/study/shared/inputs, lddm/running, lddm/tiles, lddm/core]
    outs:
      - data/${profile}/tiles
      - data/${profile}/receipts/synthesise.json

  label:
    cmd: python -m lddm.study label
    params: ["profiles.${profile}.labeller"]
    deps: ["data/${profile}/tiles",
           lddm/study/stages/label.py, lddm/study/shared/inputs, lddm/running, lddm/tiles, lddm/core]
    outs:
      - data/${profile}/labels
      - data/${profile}/receipts/label.json

  # 2. The networks.
  prepare: # Tries your own networks. With `reuse`, it offers each training its cached weights.
    cmd: python -m lddm.study prepare
    params: [reuse, models, "profiles.${profile}.data.nodes", "profiles.${profile}.training.normalise"]
    deps: [data/kept-runs, networks,
           lddm/study/stages/prepare.py, lddm/study/shared/inputs, lddm/running, lddm/ppno/networks, lddm/learning, lddm/tiles, lddm/core]
    outs:
      - data/${profile}/kept
      - data/${profile}/receipts/prepare.json

  train: # Our gated PPNO and the paper's, each for u and for its gradient, and the five baselines.
    foreach: [ppno_u, ppno_gradient, printed_u, printed_gradient, fcnn, cnn, transformer, vit, fno]
    do:
      cmd: python -m lddm.study train ${item}
      meta: {gpu: true}
      params: ["profiles.${profile}.training", "profiles.${profile}.ppno", "profiles.${profile}.models.${item}"]
      deps: ["data/${profile}/tiles", "data/${profile}/labels", "data/${profile}/kept/train@${item}",
             lddm/study/stages/train.py, lddm/study/shared/inputs, lddm/running, lddm/ppno/networks, lddm/learning, lddm/tiles, lddm/core]
      outs:
        - data/${profile}/models/${item}.safetensors
        - data/${profile}/results/curves/${item}.csv
        - data/${profile}/receipts/train@${item}.json

  train_own: # Each network under `models` in params.yaml.
    foreach: ${models}
    do:
      cmd: python -m lddm.study train_own ${key}
      meta: {gpu: true}
      params: ["profiles.${profile}.training", "models.${key}"]
      deps: ["data/${profile}/tiles", "data/${profile}/labels", "data/${profile}/kept/train_own@${key}", networks,
             lddm/study/stages/train_own.py, lddm/study/shared/inputs, lddm/running, lddm/ppno/networks, lddm/learning, lddm/tiles, lddm/core]
      outs:
        - data/${profile}/models/${key}.safetensors
        - data/${profile}/results/curves/${key}.csv
        - data/${profile}/receipts/train_own@${key}.json

  retrain: # Each PPNO again, at each resolution.
    foreach: [ppno, printed]
    do:
      cmd: python -m lddm.study retrain ${item}
      meta: {gpu: true}
      params: ["profiles.${profile}.training", "profiles.${profile}.ppno", "profiles.${profile}.models.${item}_u",
               "profiles.${profile}.resolution", "profiles.${profile}.data", "profiles.${profile}.labeller"]
      deps: ["data/${profile}/kept/retrain@${item}",
             lddm/study/stages/retrain.py, lddm/study/shared/inputs, lddm/running, lddm/ppno/networks, lddm/learning, lddm/tiles, lddm/core]
      outs:
        - data/${profile}/models/${item}_retrained
        - data/${profile}/results/curves/${item}_retrained.csv
        - data/${profile}/receipts/retrain@${item}.json

  select: # The weights to score: those just trained, or for `quick` the committed ones.
    cmd: python -m lddm.study select
    params: [score_committed, models, "profiles.${profile}.data.nodes"]
    deps: ["data/${profile}/models", "data/${profile}/results/curves", data/kept-runs,
           lddm/study/stages/select.py, lddm/study/shared/inputs, lddm/running, lddm/learning, lddm/core]
    outs:
      - data/${profile}/scored/operators
      - data/${profile}/scored/baselines
      - data/${profile}/scored/retrained
      - data/${profile}/results/scored
      - data/${profile}/receipts/select.json

  # 3. Single tiles.
  compare: # Every network on the test tiles.
    cmd: python -m lddm.study compare
    meta: {gpu: true}
    params: [device]
    deps: ["data/${profile}/tiles", "data/${profile}/labels", "data/${profile}/scored/operators", "data/${profile}/scored/baselines",
           lddm/study/stages/compare.py, lddm/study/shared, lddm/running, lddm/ppno, lddm/learning, lddm/tiles, lddm/core]
    outs:
      - data/${profile}/results/compare
      - data/${profile}/receipts/compare.json

  resolution: # Coarser and finer grids, with and without retraining.
    cmd: python -m lddm.study resolution
    meta: {gpu: true}
    params: ["profiles.${profile}.resolution", "profiles.${profile}.data", "profiles.${profile}.labeller"]
    deps: ["data/${profile}/scored/operators", "data/${profile}/scored/retrained",
           lddm/study/stages/resolution.py, lddm/study/shared, lddm/running, lddm/ppno, lddm/learning, lddm/tiles, lddm/core]
    outs:
      - data/${profile}/results/resolution.csv
      - data/${profile}/receipts/resolution.json

  generalisation: # Other microstructures.
    cmd: python -m lddm.study generalisation
    meta: {gpu: true}
    params: ["profiles.${profile}.generalisation", "profiles.${profile}.data", "profiles.${profile}.labeller"]
    deps: ["data/${profile}/scored/operators",
           lddm/study/stages/generalisation.py, lddm/study/shared, lddm/running, lddm/ppno, lddm/learning, lddm/tiles, lddm/core]
    outs:
      - data/${profile}/results/generalisation
      - data/${profile}/receipts/generalisation.json

  # 4. Domains of many tiles, by Algorithm 1.
  case:
    foreach: [square, l_shape, i_shape, graded, hexagonal, fibre]
    do:
      cmd: python -m lddm.study case ${item}
      meta: {gpu: true}
      params: ["profiles.${profile}.cases.${item}", "profiles.${profile}.schwarz", "profiles.${profile}.data", "profiles.${profile}.labeller"]
      deps: ["data/${profile}/scored/operators", "data/${profile}/images/cases.safetensors",
             lddm/study/stages/case.py, lddm/study/shared, lddm/running, lddm/ppno, lddm/learning, lddm/tiles, lddm/core]
      outs:
        - data/${profile}/results/${item}
        - data/${profile}/receipts/case@${item}.json

  robustness: # Other grains, boundary values and first guesses.
    cmd: python -m lddm.study robustness
    meta: {gpu: true}
    params: ["profiles.${profile}.robustness", "profiles.${profile}.schwarz", "profiles.${profile}.data", "profiles.${profile}.labeller"]
    deps: ["data/${profile}/scored/operators",
           lddm/study/stages/robustness.py, lddm/study/shared, lddm/running, lddm/ppno, lddm/learning, lddm/tiles, lddm/core]
    outs:
      - data/${profile}/results/robustness.csv
      - data/${profile}/receipts/robustness.json

  # 5. The report, and the record that `lddm audit` checks.
  report:
    cmd: python -m lddm.study report
    params:
      - params.yaml: # All of it, since the report lists how this profile differs from `cpu`.
    deps: ["data/${profile}/results", "data/${profile}/receipts",
           lddm/study/stages/report.py, lddm/study/report, lddm/study/shared/inputs, lddm/reporting, lddm/running, lddm/tiles, lddm/core]
    outs: # They persist, so that a report which fails does not cost the last one.
      - reports/${profile}/index.html: {cache: false, persist: true}
      - reports/${profile}/report.md: {cache: false, persist: true}
      - reports/${profile}/tables: {cache: false, persist: true}
      - reports/${profile}/figures: {cache: false, persist: true}
      - reports/${profile}/record.json: {cache: false, persist: true}
      - reports/${profile}/metrics.json: {cache: false, persist: true}
    metrics:
      - reports/${profile}/headline/ppno.json: {cache: false, persist: true}
      - reports/${profile}/headline/printed.json: {cache: false, persist: true}

plots:
  - data/${profile}/results/curves:
      x: step
      y: validation
      title: Validation error in training
