# The study. params.yaml chooses the profile, and each profile has its own folders.
stages:
  synthesise:
    cmd: python -m lddm.study synthesise
    params: ["profiles.${profile}.data"]
    deps:
      - lddm/study/synthesise.py
      - lddm/study/datasets.py
      - lddm/study/run.py
      - lddm/problem
    outs:
      - data/${profile}/tiles
      - data/${profile}/receipts/synthesise.json

  label:
    cmd: python -m lddm.study label
    params: ["profiles.${profile}.labeller"]
    deps:
      - data/${profile}/tiles
      - lddm/study/label.py
      - lddm/study/run.py
      - lddm/study/labellers.py
      - lddm/study/datasets.py
      - lddm/fem/tiles.py
      - lddm/fem/dolfinx.py
      - lddm/fem/dolfinx_worker.py
      - lddm/problem
    outs:
      - data/${profile}/labels
      - data/${profile}/receipts/label.json

  train:
    foreach: [ppno_u, ppno_gradient, fcnn, cnn, vit, fno]
    do:
      cmd: python -m lddm.study train ${item}
      params:
        - profiles.${profile}.ppno
        - profiles.${profile}.training
        - profiles.${profile}.models.${item}
      deps:
        - data/${profile}/tiles
        - data/${profile}/labels
        - lddm/study/train.py
        - lddm/study/run.py
        - lddm/study/datasets.py
        - lddm/networks/tile_model.py
        - lddm/networks/tile_training.py
        - lddm/networks/ppno.py
        - lddm/networks/layers.py
        - lddm/networks/baselines.py
        - lddm/networks/training.py
        - lddm/networks/state.py
        - lddm/fem/element.py
        - lddm/fem/grid.py
        - lddm/fem/stencil.py
        - lddm/problem
      outs:
        - data/${profile}/models/${item}.safetensors
        - data/${profile}/results/curves/${item}.csv
        - data/${profile}/receipts/train@${item}.json

  train_corrector:
    cmd: python -m lddm.study train_corrector
    params: ["profiles.${profile}.corrector"]
    deps:
      - lddm/study/train_corrector.py
      - lddm/study/run.py
      - lddm/networks/corrector.py
      - lddm/networks/corrector_layout.py
      - lddm/networks/corrector_training.py
      - lddm/networks/training.py
      - lddm/networks/state.py
      - lddm/fem/system.py
      - lddm/fem/element.py
      - lddm/fem/grid.py
      - lddm/fem/pinches.py
      - lddm/fem/stencil.py
      - lddm/fem/topology.py
      - lddm/fem/vectors.py
      - lddm/problem
    outs:
      - data/${profile}/models/corrector.safetensors
      - data/${profile}/results/curves/corrector.csv
      - data/${profile}/receipts/train_corrector.json

  compare:
    cmd: python -m lddm.study compare
    params: [device]
    deps:
      - data/${profile}/tiles
      - data/${profile}/labels
      - data/${profile}/models
      - lddm/study/compare.py
      - lddm/study/labellers.py
      - lddm/study/run.py
      - lddm/study/tile_samples.py
      - lddm/study/datasets.py
      - lddm/study/scoring.py
      - lddm/solver.py
      - lddm/schwarz
      - lddm/networks
      - lddm/fem
      - lddm/problem
    outs:
      - data/${profile}/results/compare
      - data/${profile}/receipts/compare.json

  resolution:
    cmd: python -m lddm.study resolution
    params:
      - profiles.${profile}.resolution
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps:
      - data/${profile}/models/ppno_u.safetensors
      - data/${profile}/models/ppno_gradient.safetensors
      - lddm/study/resolution.py
      - lddm/study/run.py
      - lddm/study/tile_samples.py
      - lddm/study/datasets.py
      - lddm/study/labellers.py
      - lddm/study/scoring.py
      - lddm/solver.py
      - lddm/schwarz
      - lddm/networks
      - lddm/fem
      - lddm/problem
    outs:
      - data/${profile}/results/resolution.csv
      - data/${profile}/receipts/resolution.json

  generalisation:
    cmd: python -m lddm.study generalisation
    params:
      - profiles.${profile}.generalisation
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps:
      - data/${profile}/models/ppno_u.safetensors
      - data/${profile}/models/ppno_gradient.safetensors
      - data/${profile}/models/corrector.safetensors
      - lddm/study/generalisation.py
      - lddm/study/run.py
      - lddm/study/tile_samples.py
      - lddm/study/datasets.py
      - lddm/study/labellers.py
      - lddm/study/scoring.py
      - lddm/solver.py
      - lddm/schwarz
      - lddm/networks
      - lddm/fem
      - lddm/problem
    outs:
      - data/${profile}/results/generalisation
      - data/${profile}/receipts/generalisation.json

  case:
    foreach: [square, l_shape, i_shape, graded, hexagonal, fibre]
    do:
      cmd: python -m lddm.study case ${item}
      params:
        - profiles.${profile}.cases.${item}
        - profiles.${profile}.schwarz
        - profiles.${profile}.data
        - profiles.${profile}.labeller
      deps:
        - data/${profile}/models/ppno_u.safetensors
        - data/${profile}/models/ppno_gradient.safetensors
        - data/${profile}/models/corrector.safetensors
        - lddm/study/case.py
        - lddm/study/run.py
        - lddm/study/large_domains.py
        - lddm/study/scoring.py
        - lddm/solver.py
        - lddm/schwarz
        - lddm/networks
        - lddm/fem
        - lddm/problem
      outs:
        - data/${profile}/results/${item}
        - data/${profile}/receipts/case@${item}.json

  robustness:
    cmd: python -m lddm.study robustness
    params:
      - profiles.${profile}.robustness
      - profiles.${profile}.schwarz
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps:
      - data/${profile}/models/ppno_u.safetensors
      - data/${profile}/models/ppno_gradient.safetensors
      - data/${profile}/models/corrector.safetensors
      - lddm/study/robustness.py
      - lddm/study/run.py
      - lddm/study/large_domains.py
      - lddm/study/scoring.py
      - lddm/solver.py
      - lddm/schwarz
      - lddm/networks
      - lddm/fem
      - lddm/problem
    outs:
      - data/${profile}/results/robustness.csv
      - data/${profile}/receipts/robustness.json

  scaling:
    cmd: python -m lddm.study scaling
    params:
      - profiles.${profile}.scaling
      - profiles.${profile}.schwarz
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps:
      - data/${profile}/models/ppno_u.safetensors
      - data/${profile}/models/ppno_gradient.safetensors
      - data/${profile}/models/corrector.safetensors
      - lddm/study/scaling.py
      - lddm/study/run.py
      - lddm/study/large_domains.py
      - lddm/study/scoring.py
      - lddm/solver.py
      - lddm/schwarz
      - lddm/networks
      - lddm/fem
      - lddm/problem
    outs:
      - data/${profile}/results/scaling.csv
      - data/${profile}/receipts/scaling.json

  report:
    cmd: python -m lddm.study report
    params:
      - params.yaml: # All of it, so that no misspelt key goes unseen.
    deps:
      - data/${profile}/results
      - data/${profile}/receipts
      - lddm/study/report
      - lddm/problem/definition.py
      - lddm/study/run.py
    outs:
      - reports/${profile}/index.html: {cache: false}
      - reports/${profile}/report.md: {cache: false}
      - reports/${profile}/tables: {cache: false}
      - reports/${profile}/figures: {cache: false}
      - reports/${profile}/record.json: {cache: false}
    metrics:
      - reports/${profile}/metrics.json: {cache: false}

plots:
  - data/${profile}/results/curves:
      x: step
      y: validation
      title: Validation error in training
