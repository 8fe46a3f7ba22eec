# The study. params.yaml chooses the profile, and each profile has its own folders.
# A stage's deps are the data that it reads, and then the code that it runs: a test holds both ends.
# `meta` marks the stages that can use a GPU, on which the flow lets them take turns.
stages:
  # 1. Tiles, and their finite-element solutions.
  synthesise:
    cmd: python -m lddm.study synthesise
    params: ["profiles.${profile}.data"]
    deps: [data/user-images,
           lddm/conduction/problem/boundary.py, lddm/conduction/problem/domains.py, lddm/core, lddm/io, lddm/sample,
           lddm/scan/segmentation.py, lddm/study/__main__.py, lddm/study/micrographs.py, lddm/study/running,
           lddm/study/stages/synthesise.py]
    outs:
      - data/${profile}/tiles
      - data/${profile}/receipts/synthesise.json

  label:
    cmd: python -m lddm.study label
    params: ["profiles.${profile}.labeller"]
    deps: ["data/${profile}/tiles",
           lddm/conduction/elements/dolfinx.py, lddm/conduction/elements/dolfinx_worker.py,
           lddm/conduction/elements/tiles.py, lddm/conduction/problem/boundary.py, lddm/conduction/problem/domains.py,
           lddm/core, lddm/sample/microstructures.py, lddm/study/__main__.py, lddm/study/running, lddm/study/stages/label.py]
    outs:
      - data/${profile}/labels
      - data/${profile}/receipts/label.json

  # 2. The networks. Each depends on its offer: with `reuse`, the kept weights that it may take.
  offer:
    cmd: python -m lddm.study offer
    params:
      - params.yaml: # All of it, since DVC refuses a key that an older params.yaml lacks.
    deps: [data/kept-runs,
           lddm/core, lddm/learning/weights.py, lddm/study/__main__.py, lddm/study/running, lddm/study/stages/offer.py]
    outs:
      - data/${profile}/kept
      - data/${profile}/receipts/offer.json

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
      meta: {gpu: true}
      params:
        - profiles.${profile}.ppno
        - profiles.${profile}.training
        - profiles.${profile}.${item}
      deps: ["data/${profile}/tiles", "data/${profile}/labels", "data/${profile}/kept/train@${key}",
             lddm/conduction/elements/element.py, lddm/conduction/problem/boundary.py, lddm/conduction/problem/domains.py,
             lddm/core, lddm/learning, lddm/ppno, lddm/sample/microstructures.py, lddm/study/__main__.py, lddm/study/running,
             lddm/study/stages/train.py, lddm/study/tile_models.py]
      outs:
        - data/${profile}/models/${key}.safetensors
        - data/${profile}/results/curves/${key}.csv
        - data/${profile}/receipts/train@${key}.json

  train_corrector:
    cmd: python -m lddm.study train_corrector
    meta: {gpu: true}
    params: ["profiles.${profile}.corrector"]
    deps: ["data/${profile}/kept/train_corrector",
           lddm/conduction/corrector/layout.py, lddm/conduction/corrector/network.py, lddm/conduction/corrector/training.py,
           lddm/conduction/elements, lddm/conduction/problem/definition.py, lddm/conduction/problem/domains.py,
           lddm/conduction/problem/load.py, lddm/conduction/problem/nodes.py, lddm/conduction/problem/reactions.py,
           lddm/core, lddm/geometry/seams.py, lddm/learning, lddm/sample, lddm/scan/segmentation.py, lddm/study/__main__.py,
           lddm/study/running, lddm/study/stages/train_corrector.py]
    outs:
      - data/${profile}/models/corrector.safetensors
      - data/${profile}/results/curves/corrector.csv
      - data/${profile}/receipts/train_corrector.json

  # 3. Single tiles.
  compare:
    cmd: python -m lddm.study compare
    meta: {gpu: true}
    params: [device]
    deps: ["data/${profile}/tiles", "data/${profile}/labels", "data/${profile}/models",
           lddm/conduction/corrector, lddm/conduction/elements, lddm/conduction/methods.py, lddm/conduction/nonlinear.py,
           lddm/conduction/problem, lddm/conduction/volumes, lddm/core, lddm/geometry/box.py, lddm/geometry/components.py,
           lddm/geometry/normals.py, lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning/state.py,
           lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/ppno, lddm/sample, lddm/scan/segmentation.py,
           lddm/solver.py, lddm/study/__main__.py, lddm/study/running, lddm/study/scoring, lddm/study/stages/compare.py]
    outs:
      - data/${profile}/results/compare
      - data/${profile}/receipts/compare.json

  resolution:
    cmd: python -m lddm.study resolution
    meta: {gpu: true}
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
           lddm/conduction/corrector, lddm/conduction/elements, lddm/conduction/methods.py, lddm/conduction/nonlinear.py,
           lddm/conduction/problem, lddm/conduction/volumes, lddm/core, lddm/geometry/box.py, lddm/geometry/components.py,
           lddm/geometry/normals.py, lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning, lddm/linear,
           lddm/multigrid, lddm/ppno, lddm/sample, lddm/scan/segmentation.py, lddm/solver.py, lddm/study/__main__.py,
           lddm/study/running, lddm/study/scoring, lddm/study/stages/resolution.py, lddm/study/tile_models.py]
    outs:
      - data/${profile}/results/resolution.csv
      - data/${profile}/receipts/resolution.json

  generalisation:
    cmd: python -m lddm.study generalisation
    meta: {gpu: true}
    params:
      - profiles.${profile}.generalisation
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
           "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
           "data/${profile}/models/corrector.safetensors",
           lddm/conduction/corrector, lddm/conduction/elements, lddm/conduction/methods.py, lddm/conduction/nonlinear.py,
           lddm/conduction/problem, lddm/conduction/volumes, lddm/core, lddm/geometry/box.py, lddm/geometry/components.py,
           lddm/geometry/normals.py, lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning/state.py,
           lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/ppno, lddm/sample, lddm/scan/segmentation.py,
           lddm/solver.py, lddm/study/__main__.py, lddm/study/running, lddm/study/scoring,
           lddm/study/stages/generalisation.py]
    outs:
      - data/${profile}/results/generalisation
      - data/${profile}/receipts/generalisation.json

  # 4. Domains of many tiles.
  case:
    foreach: [square, l_shape, i_shape, graded, hexagonal, fibre]
    do:
      cmd: python -m lddm.study case ${item}
      meta: {gpu: true}
      params:
        - profiles.${profile}.cases.${item}
        - profiles.${profile}.schwarz
        - profiles.${profile}.data
        - profiles.${profile}.labeller
      deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
             "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
             "data/${profile}/models/corrector.safetensors", data/user-images,
             lddm/conduction/corrector, lddm/conduction/elements, lddm/conduction/methods.py, lddm/conduction/nonlinear.py,
             lddm/conduction/problem, lddm/conduction/volumes, lddm/core, lddm/geometry/box.py, lddm/geometry/components.py,
             lddm/geometry/normals.py, lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/io, lddm/learning/state.py,
             lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/ppno, lddm/sample, lddm/scan/segmentation.py,
             lddm/solver.py, lddm/study/__main__.py, lddm/study/micrographs.py, lddm/study/running, lddm/study/scoring,
             lddm/study/stages/case.py]
      outs:
        - data/${profile}/results/${item}
        - data/${profile}/receipts/case@${item}.json

  beyond:
    foreach: [disc, nonlinear, in_time]
    do:
      cmd: python -m lddm.study beyond ${item}
      meta: {gpu: true}
      params:
        - profiles.${profile}.schwarz
        - profiles.${profile}.data
        - profiles.${profile}.labeller
      deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
             "data/${profile}/models/corrector.safetensors",
             lddm/conduction/corrector, lddm/conduction/elements, lddm/conduction/methods.py, lddm/conduction/nonlinear.py,
             lddm/conduction/problem, lddm/conduction/transient, lddm/conduction/volumes, lddm/core, lddm/geometry/box.py,
             lddm/geometry/components.py, lddm/geometry/normals.py, lddm/geometry/runs.py, lddm/geometry/seams.py,
             lddm/learning/state.py, lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/ppno, lddm/sample,
             lddm/scan/segmentation.py, lddm/solver.py, lddm/study/__main__.py, lddm/study/running, lddm/study/scoring,
             lddm/study/stages/beyond.py]
      outs:
        - data/${profile}/results/${item}
        - data/${profile}/receipts/beyond@${item}.json

  robustness:
    cmd: python -m lddm.study robustness
    meta: {gpu: true}
    params:
      - profiles.${profile}.robustness
      - profiles.${profile}.schwarz
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
           "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
           "data/${profile}/models/corrector.safetensors",
           lddm/conduction/corrector, lddm/conduction/elements, lddm/conduction/methods.py, lddm/conduction/nonlinear.py,
           lddm/conduction/problem, lddm/conduction/volumes, lddm/core, lddm/geometry/box.py, lddm/geometry/components.py,
           lddm/geometry/normals.py, lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning/state.py,
           lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/ppno, lddm/sample, lddm/scan/segmentation.py,
           lddm/solver.py, lddm/study/__main__.py, lddm/study/running, lddm/study/scoring, lddm/study/stages/robustness.py]
    outs:
      - data/${profile}/results/robustness.csv
      - data/${profile}/receipts/robustness.json

  scaling:
    cmd: python -m lddm.study scaling
    meta: {gpu: true}
    params:
      - profiles.${profile}.scaling
      - profiles.${profile}.schwarz
      - profiles.${profile}.data
      - profiles.${profile}.labeller
    deps: ["data/${profile}/models/ppno_u.safetensors", "data/${profile}/models/ppno_gradient.safetensors",
           "data/${profile}/models/printed_u.safetensors", "data/${profile}/models/printed_gradient.safetensors",
           "data/${profile}/models/corrector.safetensors",
           lddm/conduction/corrector, lddm/conduction/elements, lddm/conduction/methods.py, lddm/conduction/nonlinear.py,
           lddm/conduction/problem, lddm/conduction/volumes, lddm/core, lddm/geometry/box.py, lddm/geometry/components.py,
           lddm/geometry/normals.py, lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning/state.py,
           lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/ppno, lddm/sample, lddm/scan/segmentation.py,
           lddm/solver.py, lddm/study/__main__.py, lddm/study/running, lddm/study/scoring, lddm/study/stages/scaling.py]
    outs:
      - data/${profile}/results/scaling.csv
      - data/${profile}/receipts/scaling.json

  # 5. The learned estimate of the true conductivity.
  label_solids:
    cmd: python -m lddm.study label_solids
    deps: [estimate.yaml,
           lddm/conduction/bounds, lddm/conduction/corrector, lddm/conduction/effective/on_volumes.py,
           lddm/conduction/effective/plan.py, lddm/conduction/effective/result.py, lddm/conduction/elements,
           lddm/conduction/estimate, lddm/conduction/methods.py, lddm/conduction/problem,
           lddm/conduction/trilinear/copies.py, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/geometry/axes.py, lddm/geometry/box.py, lddm/geometry/components.py, lddm/geometry/normals.py,
           lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/sample,
           lddm/scan/segmentation.py, lddm/study/__main__.py, lddm/study/estimate_tiles.py, lddm/study/running,
           lddm/study/solid_tiles.py, lddm/study/stages/label_solids.py]
    outs:
      - data/${profile}/solids
      - data/${profile}/receipts/label_solids.json

  train_estimate:
    cmd: python -m lddm.study train_estimate
    deps: [estimate.yaml, "data/${profile}/solids", "data/${profile}/kept/train_estimate",
           lddm/conduction/bounds, lddm/conduction/corrector, lddm/conduction/effective/on_volumes.py,
           lddm/conduction/effective/plan.py, lddm/conduction/effective/result.py, lddm/conduction/elements,
           lddm/conduction/estimate, lddm/conduction/methods.py, lddm/conduction/problem,
           lddm/conduction/trilinear/copies.py, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/geometry/axes.py, lddm/geometry/box.py, lddm/geometry/components.py, lddm/geometry/normals.py,
           lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning, lddm/linear, lddm/multigrid, lddm/sample,
           lddm/scan/segmentation.py, lddm/study/__main__.py, lddm/study/estimate_tiles.py, lddm/study/running,
           lddm/study/solid_tiles.py, lddm/study/stages/train_estimate.py]
    outs:
      - data/${profile}/models/estimate.safetensors
      - data/${profile}/results/curves/estimate.csv
      - data/${profile}/receipts/train_estimate.json

  compare_estimate:
    cmd: python -m lddm.study compare_estimate
    deps: ["data/${profile}/solids", "data/${profile}/models/estimate.safetensors",
           lddm/conduction/bounds, lddm/conduction/corrector, lddm/conduction/effective/on_volumes.py,
           lddm/conduction/effective/plan.py, lddm/conduction/effective/result.py, lddm/conduction/elements,
           lddm/conduction/estimate, lddm/conduction/methods.py, lddm/conduction/problem,
           lddm/conduction/trilinear/copies.py, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/geometry/axes.py, lddm/geometry/box.py, lddm/geometry/components.py, lddm/geometry/normals.py,
           lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/sample,
           lddm/scan/segmentation.py, lddm/study/__main__.py, lddm/study/estimate_scores.py, lddm/study/estimate_tiles.py,
           lddm/study/running, lddm/study/solid_tiles.py, lddm/study/stages/compare_estimate.py]
    outs:
      - data/${profile}/results/estimate.csv
      - data/${profile}/receipts/compare_estimate.json

  # 6. The learned links, from a grey scan to the specimen's conductivity.
  label_specimens:
    cmd: python -m lddm.study label_specimens
    deps: [specimen.yaml,
           lddm/conduction/problem, lddm/conduction/specimen, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/geometry/box.py, lddm/geometry/components.py, lddm/geometry/normals.py, lddm/geometry/open_shares.py,
           lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/sample,
           lddm/scan, lddm/study/__main__.py, lddm/study/running, lddm/study/specimens.py,
           lddm/study/stages/label_specimens.py]
    outs:
      - data/${profile}/specimens
      - data/${profile}/receipts/label_specimens.json

  train_specimen:
    cmd: python -m lddm.study train_specimen
    deps: [specimen.yaml, "data/${profile}/specimens", "data/${profile}/kept/train_specimen",
           lddm/conduction/problem, lddm/conduction/specimen, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/geometry, lddm/learning, lddm/linear, lddm/multigrid, lddm/sample, lddm/scan, lddm/study/__main__.py,
           lddm/study/link_training.py, lddm/study/running, lddm/study/specimens.py, lddm/study/stages/train_specimen.py]
    outs:
      - data/${profile}/models/links.safetensors
      - data/${profile}/results/curves/specimen.csv
      - data/${profile}/receipts/train_specimen.json

  calibrate_specimen:
    cmd: python -m lddm.study calibrate_specimen
    deps: [specimen.yaml, "data/${profile}/specimens", "data/${profile}/models/links.safetensors",
           lddm/conduction/bounds, lddm/conduction/corrector, lddm/conduction/effective/on_volumes.py,
           lddm/conduction/effective/plan.py, lddm/conduction/effective/result.py, lddm/conduction/elements,
           lddm/conduction/estimate, lddm/conduction/methods.py, lddm/conduction/problem, lddm/conduction/specimen,
           lddm/conduction/trilinear/copies.py, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core, lddm/geometry,
           lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/sample, lddm/scan, lddm/study/__main__.py,
           lddm/study/link_scoring.py, lddm/study/running, lddm/study/specimen_scores.py, lddm/study/specimens.py,
           lddm/study/stages/calibrate_specimen.py]
    outs:
      - data/${profile}/models/specimen.safetensors
      - data/${profile}/receipts/calibrate_specimen.json

  compare_specimen:
    cmd: python -m lddm.study compare_specimen
    deps: [specimen.yaml, "data/${profile}/specimens", "data/${profile}/models/specimen.safetensors",
           "data/${profile}/models/estimate.safetensors",
           lddm/conduction/bounds, lddm/conduction/corrector, lddm/conduction/effective/on_volumes.py,
           lddm/conduction/effective/plan.py, lddm/conduction/effective/result.py, lddm/conduction/elements,
           lddm/conduction/estimate, lddm/conduction/methods.py, lddm/conduction/problem, lddm/conduction/specimen,
           lddm/conduction/trilinear/copies.py, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core, lddm/geometry,
           lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/sample, lddm/scan, lddm/study/__main__.py,
           lddm/study/link_scoring.py, lddm/study/running, lddm/study/specimen_scores.py, lddm/study/specimens.py,
           lddm/study/stages/compare_specimen.py]
    outs:
      - data/${profile}/results/specimen.csv
      - data/${profile}/receipts/compare_specimen.json

  # 7. The learned walls, from a grey scan to the specimen's permeability.
  label_flows:
    cmd: python -m lddm.study label_flows
    deps: [walls.yaml,
           lddm/conduction/problem, lddm/conduction/specimen, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/flow/grid.py, lddm/flow/pores.py, lddm/flow/stokes.py, lddm/flow/truth.py, lddm/flow/walls.py,
           lddm/geometry/box.py, lddm/geometry/components.py, lddm/geometry/normals.py, lddm/geometry/open_shares.py,
           lddm/geometry/runs.py, lddm/geometry/seams.py, lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/sample,
           lddm/scan, lddm/study/__main__.py, lddm/study/running, lddm/study/specimens.py, lddm/study/stages/label_flows.py]
    outs:
      - data/${profile}/flows
      - data/${profile}/receipts/label_flows.json

  train_walls:
    cmd: python -m lddm.study train_walls
    deps: [walls.yaml, "data/${profile}/flows", "data/${profile}/kept/train_walls",
           lddm/conduction/problem, lddm/conduction/specimen, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/flow/grid.py, lddm/flow/pores.py, lddm/flow/stokes.py, lddm/flow/training.py, lddm/flow/truth.py,
           lddm/flow/walls.py, lddm/geometry, lddm/learning, lddm/linear, lddm/multigrid, lddm/sample, lddm/scan,
           lddm/study/__main__.py, lddm/study/link_training.py, lddm/study/running, lddm/study/specimens.py,
           lddm/study/stages/train_walls.py]
    outs:
      - data/${profile}/models/drags.safetensors
      - data/${profile}/results/curves/walls.csv
      - data/${profile}/receipts/train_walls.json

  calibrate_walls:
    cmd: python -m lddm.study calibrate_walls
    deps: [walls.yaml, "data/${profile}/flows", "data/${profile}/models/drags.safetensors",
           lddm/conduction/problem, lddm/conduction/specimen, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/flow, lddm/geometry, lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/sample, lddm/scan,
           lddm/study/__main__.py, lddm/study/link_scoring.py, lddm/study/running, lddm/study/specimens.py,
           lddm/study/stages/calibrate_walls.py, lddm/study/wall_scores.py]
    outs:
      - data/${profile}/models/walls.safetensors
      - data/${profile}/receipts/calibrate_walls.json

  compare_walls:
    cmd: python -m lddm.study compare_walls
    deps: [walls.yaml, "data/${profile}/flows", "data/${profile}/models/walls.safetensors",
           lddm/conduction/problem, lddm/conduction/specimen, lddm/conduction/volumes, lddm/conduction/work.py, lddm/core,
           lddm/flow, lddm/geometry, lddm/learning/weights.py, lddm/linear, lddm/multigrid, lddm/sample, lddm/scan,
           lddm/study/__main__.py, lddm/study/link_scoring.py, lddm/study/running, lddm/study/specimens.py,
           lddm/study/stages/compare_walls.py, lddm/study/wall_scores.py]
    outs:
      - data/${profile}/results/walls.csv
      - data/${profile}/receipts/compare_walls.json

  # 8. The report, and the record that `lddm audit` checks.
  report:
    cmd: python -m lddm.study report
    params:
      - params.yaml: # All of it, so that no misspelt key goes unseen.
    deps: ["data/${profile}/results", "data/${profile}/receipts", benchmarks/speed.json, estimate.yaml, specimen.yaml,
           walls.yaml,
           lddm/core, lddm/pipeline/audit.py, lddm/study/__main__.py, lddm/study/report, lddm/study/running,
           lddm/study/stages/report.py]
    outs:
      - reports/${profile}/index.html: {cache: false}
      - reports/${profile}/report.md: {cache: false}
      - reports/${profile}/tables: {cache: false}
      - reports/${profile}/figures: {cache: false}
      - reports/${profile}/record.json: {cache: false}
      - reports/${profile}/metrics.json: {cache: false}
    metrics:
      - reports/${profile}/headline/ppno.json: {cache: false}
      - reports/${profile}/headline/printed.json: {cache: false}
      - reports/${profile}/headline/estimate.json: {cache: false}
      - reports/${profile}/headline/specimen.json: {cache: false}
      - reports/${profile}/headline/walls.json: {cache: false}

plots:
  - data/${profile}/results/curves:
      x: step
      y: validation
      title: Validation error in training
