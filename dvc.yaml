# The study. params.yaml chooses the profile, and each profile has its own folders.
# A stage's deps are the data that it reads, the study's code, and the library's folders.
stages:
  # 1. Tiles, and their finite-element solutions.
  synthesise:
    cmd: python -m lddm.study synthesise
    params: ["profiles.${profile}.data"]
    deps: [data/user-images,
           lddm/study/stages/synthesise.py, lddm/study/running, lddm/study/micrographs.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning, lddm/io]
    outs:
      - data/${profile}/tiles
      - data/${profile}/receipts/synthesise.json

  label:
    cmd: python -m lddm.study label
    params: ["profiles.${profile}.labeller"]
    deps: ["data/${profile}/tiles",
           lddm/study/stages/label.py, lddm/study/running,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/labels
      - data/${profile}/receipts/label.json

  # 2. The networks.
  train:
    foreach: # Each model's settings. DVC refuses a key that an older params.yaml lacks.
      ppno_u: models.ppno_u
      ppno_gradient: models.ppno_gradient
      printed_u: models
      printed_gradient: models
      fcnn: models.fcnn
      cnn: models.cnn
      transformer: models
      vit: models.vit
      fno: models.fno
    do:
      cmd: python -m lddm.study train ${key}
      params:
        - profiles.${profile}.ppno
        - profiles.${profile}.training
        - profiles.${profile}.${item}
      deps: ["data/${profile}/tiles", "data/${profile}/labels",
             lddm/study/stages/train.py, lddm/study/running, lddm/study/tile_models.py,
             lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning, lddm/ppno]
      outs:
        - data/${profile}/models/${key}.safetensors
        - data/${profile}/results/curves/${key}.csv
        - data/${profile}/receipts/train@${key}.json

  train_corrector:
    cmd: python -m lddm.study train_corrector
    params: ["profiles.${profile}.corrector"]
    deps: [lddm/study/stages/train_corrector.py, lddm/study/running,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/models/corrector.safetensors
      - data/${profile}/results/curves/corrector.csv
      - data/${profile}/receipts/train_corrector.json

  # 3. Single tiles.
  compare:
    cmd: python -m lddm.study compare
    params: [device]
    deps: ["data/${profile}/tiles", "data/${profile}/labels", "data/${profile}/models",
           lddm/study/stages/compare.py, lddm/study/running, lddm/study/scoring,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning,
           lddm/ppno, lddm/solver.py]
    outs:
      - data/${profile}/results/compare
      - data/${profile}/receipts/compare.json

  resolution:
    cmd: python -m lddm.study resolution
    params:
      - profiles.${profile}.resolution
      - profiles.${profile}.ppno
      - profiles.${profile}.training
      - profiles.${profile}.models
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
           "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
           "data/${profile}/models/corrector.safetensors",
           lddm/study/stages/resolution.py, lddm/study/running, lddm/study/scoring, lddm/study/tile_models.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning,
           lddm/ppno, lddm/solver.py]
    outs:
      - data/${profile}/results/resolution.csv
      - data/${profile}/receipts/resolution.json

  generalisation:
    cmd: python -m lddm.study generalisation
    params:
      - profiles.${profile}.generalisation
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
           "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
           "data/${profile}/models/corrector.safetensors",
           lddm/study/stages/generalisation.py, lddm/study/running, lddm/study/scoring,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning,
           lddm/ppno, lddm/solver.py]
    outs:
      - data/${profile}/results/generalisation
      - data/${profile}/receipts/generalisation.json

  # 4. Domains of many tiles.
  case:
    foreach: [square, l_shape, i_shape, graded, hexagonal, fibre]
    do:
      cmd: python -m lddm.study case ${item}
      params:
        - profiles.${profile}.cases.${item}
        - profiles.${profile}.schwarz
        - profiles.${profile}.data
        - profiles.${profile}.labeller
      deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
             "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
             "data/${profile}/models/corrector.safetensors",
             data/user-images, lddm/study/micrographs.py, lddm/io,
             lddm/study/stages/case.py, lddm/study/running, lddm/study/scoring,
             lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning,
             lddm/ppno, lddm/solver.py]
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
    deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
           "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
           "data/${profile}/models/corrector.safetensors",
           lddm/study/stages/robustness.py, lddm/study/running, lddm/study/scoring,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning,
           lddm/ppno, lddm/solver.py]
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
    deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
           "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
           "data/${profile}/models/corrector.safetensors",
           lddm/study/stages/scaling.py, lddm/study/running, lddm/study/scoring,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning,
           lddm/ppno, lddm/solver.py]
    outs:
      - data/${profile}/results/scaling.csv
      - data/${profile}/receipts/scaling.json

  # 5. The learned estimate of the true conductivity.
  label_solids:
    cmd: python -m lddm.study label_solids
    deps: [estimate.yaml,
           lddm/study/stages/label_solids.py, lddm/study/running, lddm/study/solid_tiles.py, lddm/study/estimate_tiles.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/solids
      - data/${profile}/receipts/label_solids.json

  train_estimate:
    cmd: python -m lddm.study train_estimate
    deps: [estimate.yaml, "data/${profile}/solids",
           lddm/study/stages/train_estimate.py, lddm/study/running, lddm/study/solid_tiles.py, lddm/study/estimate_tiles.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/models/estimate.safetensors
      - data/${profile}/results/curves/estimate.csv
      - data/${profile}/receipts/train_estimate.json

  compare_estimate:
    cmd: python -m lddm.study compare_estimate
    deps: ["data/${profile}/solids", "data/${profile}/models/estimate.safetensors",
           lddm/study/stages/compare_estimate.py, lddm/study/running, lddm/study/solid_tiles.py, lddm/study/estimate_tiles.py,
           lddm/study/estimate_scores.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/results/estimate.csv
      - data/${profile}/receipts/compare_estimate.json

  # 6. The learned links, from a grey scan to the specimen's conductivity.
  label_specimens:
    cmd: python -m lddm.study label_specimens
    deps: [specimen.yaml,
           lddm/study/stages/label_specimens.py, lddm/study/running, lddm/study/specimens.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/specimens
      - data/${profile}/receipts/label_specimens.json

  train_specimen:
    cmd: python -m lddm.study train_specimen
    deps: [specimen.yaml, "data/${profile}/specimens",
           lddm/study/stages/train_specimen.py, lddm/study/running, lddm/study/specimens.py,
           lddm/study/specimen_scores.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/models/links.safetensors
      - data/${profile}/results/curves/specimen.csv
      - data/${profile}/receipts/train_specimen.json

  calibrate_specimen:
    cmd: python -m lddm.study calibrate_specimen
    deps: [specimen.yaml, "data/${profile}/specimens", "data/${profile}/models/links.safetensors",
           lddm/study/stages/calibrate_specimen.py, lddm/study/running, lddm/study/specimens.py,
           lddm/study/specimen_scores.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/models/specimen.safetensors
      - data/${profile}/receipts/calibrate_specimen.json

  compare_specimen:
    cmd: python -m lddm.study compare_specimen
    deps: [specimen.yaml, "data/${profile}/specimens",
           "data/${profile}/models/specimen.safetensors", "data/${profile}/models/estimate.safetensors",
           lddm/study/stages/compare_specimen.py, lddm/study/running, lddm/study/specimens.py,
           lddm/study/specimen_scores.py,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
    outs:
      - data/${profile}/results/specimen.csv
      - data/${profile}/receipts/compare_specimen.json

  # 7. The report, and the record that `lddm audit` checks.
  report:
    cmd: python -m lddm.study report
    params:
      - params.yaml: # All of it, so that no misspelt key goes unseen.
    deps: ["data/${profile}/results", "data/${profile}/receipts", benchmarks/speed.json,
           lddm/study/stages/report.py, lddm/study/running, lddm/study/report,
           lddm/core, lddm/scan, lddm/sample, lddm/conduction, lddm/geometry, lddm/linear, lddm/multigrid, lddm/learning]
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
