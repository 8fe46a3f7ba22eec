# The settings of the paper's study. docs/pipeline.md explains each key.
# `cpu` gives them all. In the other profiles, `<<: *name` takes what `&name` marks.
# Every section is spelt out, since `dvc exp run -S` loses a change to one that profiles share.
profile: cpu
device: auto
reuse: true # true takes each training from data/kept-runs, where that has it.
score_committed: {quick: cpu} # `quick` scores the committed weights of `cpu`, and not its own.

# Your own networks, a line each, in place of the {}:
#   mine: {network: networks.unet:UNet, options: {width: 32}, learning_rate: 0.003}
models: {}

profiles:
  cpu: &cpu # the committed report and the shipped weights
    threads: auto
    labeller: dolfinx
    data: &data {seed: 0, nodes: 129, grains: 50, loads: 3, train: 8000, validation: 40, test: 2000}
    ppno:
      u: &u {widths: [32, 40, 48, 48], depth: 1, coarsen: 2}
      gradient: &slope {<<: *u, widths: [32, 48, 64, 64, 64], coarsen: 1}
    training: &training
      seed: 0
      optimiser: soap
      loss: relative
      steps: 10000
      batch: 2
      loads: 3
      warmup: 0.03
      clip: 1.0
      normalise: true
      augment: true
      gradient_weight: 0.1
      precision: float32
      compile: false
      fine_tune: false
    models:
      ppno_u: &ppno_u {learning_rate: 0.004}
      ppno_gradient: &gradient {learning_rate: 0.005, steps: 7000}
      printed_u: &printed_u {learning_rate: 0.003, widths: [16, 16, 16, 32, 24], groups: 4}
      printed_gradient: &printed_slope {learning_rate: 0.003, steps: 24000, loads: 1, widths: [32, 32, 32, 32, 32], groups: 4}
      fcnn: &fcnn {learning_rate: 0.003, samples: 13}
      cnn: &cnn {learning_rate: 0.003}
      transformer: &transformer {learning_rate: 0.003, depth: 4, samples: 17}
      vit: &vit {learning_rate: 0.003, depth: 4, patch: 8}
      fno: &fno {learning_rate: 0.01, modes: 12}
    schwarz: &schwarz {tol: 0.0001, max_iterations: 400, precision: float32, alternating: true, gradient_curves: true}
    cases:
      square: &square {shape: rectangle, tiles: [10, 10], overlap: 0.3125, pattern: voronoi, grains: 2583, seed: 0}
      l_shape: &l_shape {<<: *square, shape: L, tiles: [4, 4], grains: 4690}
      i_shape: &i_shape {<<: *square, shape: I, tiles: [3, 11], pattern: graded, grains: 720}
      graded: &graded {<<: *square, tiles: [3, 4], pattern: graded, grains: 364}
      hexagonal: &hexagonal {<<: *graded, pattern: hexagonal}
      fibre: &fibre {<<: *graded, pattern: fibre}
    resolution: &resolution {nodes: [33, 65, 129, 257], samples: 20, steps: 1000, train: 200}
    generalisation: &generalisation {grains: [10, 25, 50, 100, 250, 500, 1000], samples: 30}
    robustness: &robustness {tiles: [3, 4], trials: 5}

  quick: &quick # a first run, of minutes. Its own seed gives it tiles that no other run has seen.
    <<: *cpu
    threads: 1 # Models this small gain little from more; the flow uses the other cores.
    labeller: scipy
    data: {<<: *data, seed: 1, train: 60, validation: 2, test: 100}
    ppno: {u: {<<: *u}, gradient: {<<: *slope}}
    training: {<<: *training, steps: 20, loads: 1}
    models: &models
      ppno_u: {<<: *ppno_u}
      ppno_gradient: {<<: *gradient, steps: 20}
      printed_u: {<<: *printed_u}
      printed_gradient: {<<: *printed_slope, steps: 10}
      fcnn: {<<: *fcnn}
      cnn: {<<: *cnn}
      transformer: {<<: *transformer}
      vit: {<<: *vit}
      fno: {<<: *fno}
    schwarz: {<<: *schwarz, max_iterations: 100, alternating: false, gradient_curves: false}
    cases: &cases
      square: {<<: *square}
      l_shape: {<<: *l_shape}
      i_shape: {<<: *i_shape}
      graded: {<<: *graded}
      hexagonal: {<<: *hexagonal}
      fibre: {<<: *fibre}
    resolution: {<<: *resolution, samples: 4, steps: 1, train: 2}
    generalisation: {grains: [10, 50, 1000], samples: 8}
    robustness: &two_trials {tiles: [2, 2], trials: 2}

  smoke: # tests
    <<: *quick
    data: {<<: *data, nodes: 33, grains: 12, loads: 2, train: 40, validation: 4, test: 6}
    ppno:
      u: &tiny {<<: *u, widths: [8, 12, 16], coarsen: 1}
      gradient: {<<: *tiny}
    training: {<<: *training, steps: 40, loads: 2}
    models:
      ppno_u: {<<: *ppno_u}
      ppno_gradient: {<<: *gradient, steps: 40}
      printed_u: &small {learning_rate: 0.003, widths: [4, 6, 10], groups: 1}
      printed_gradient: {<<: *small, learning_rate: 0.004}
      fcnn: {<<: *fcnn, samples: 9}
      cnn: {<<: *cnn}
      transformer: {<<: *transformer, depth: 2, samples: 9}
      vit: {<<: *vit, depth: 2, patch: 4}
      fno: {<<: *fno, modes: 6}
    schwarz: {<<: *schwarz, tol: 0.001, max_iterations: 60}
    cases:
      square: {<<: *square, tiles: [3, 3], grains: 60}
      l_shape: {<<: *square, shape: L, tiles: [2, 2], pattern: voronoi, grains: 80}
      i_shape: {<<: *i_shape, tiles: [3, 4], grains: 60}
      graded: {<<: *graded, tiles: [1, 2], grains: 20}
      hexagonal: {<<: *square, tiles: [2, 2], pattern: hexagonal, grains: 30}
      fibre: {<<: *square, tiles: [2, 2], pattern: fibre, grains: 20}
    resolution: {<<: *resolution, nodes: [17, 33, 65], samples: 2, steps: 5, train: 4}
    generalisation: {grains: [5, 40], samples: 2}
    robustness: {<<: *two_trials, tiles: [2, 2]}

  gpu: # the paper's sizes on a short schedule, for one H100. It has not run on one.
    <<: *cpu
    labeller: scipy
    data: {<<: *data}
    ppno:
      u: &full {<<: *u, widths: [320, 416, 496, 512]}
      gradient: {<<: *full, coarsen: 1}
    training: {<<: *training, optimiser: adam, steps: 5000, batch: 10, loads: 1, precision: bfloat16, compile: true}
    models:
      ppno_u: {learning_rate: 0.0005}
      ppno_gradient: {learning_rate: 0.0005}
      printed_u: &paper {learning_rate: 0.0005, widths: [128, 256, 416], groups: 32}
      printed_gradient: {<<: *paper, steps: 8000}
      fcnn: &whole_fcnn {learning_rate: 0.0003, samples: null}
      cnn: {learning_rate: 0.0005}
      transformer: &whole_transformer {learning_rate: 0.0003, depth: 12, samples: null}
      vit: &large_vit {learning_rate: 0.0003, depth: 12, patch: 8}
      fno: &large_fno {learning_rate: 0.002, modes: 32}
    schwarz: {<<: *schwarz, precision: float16, alternating: false}
    cases:
      square: {<<: *square}
      l_shape: {<<: *l_shape}
      i_shape: {<<: *i_shape}
      graded: {<<: *graded}
      hexagonal: {<<: *hexagonal}
      fibre: {<<: *fibre}
    resolution: {<<: *resolution, steps: 300}
    generalisation: {<<: *generalisation}
    robustness: {<<: *robustness, trials: 3}

  paper: # the paper's sizes and schedule (500 epochs), for a GPU
    <<: *cpu
    data: {<<: *data, loads: 1, validation: 200}
    ppno: {u: {<<: *full}, gradient: {<<: *full, coarsen: 1}}
    training:
      <<: *training
      optimiser: adam
      loss: squared
      steps: 400000
      batch: 10
      loads: 1
      warmup: 0.0
      clip: null
      normalise: false
      augment: false
      gradient_weight: 0.0
    models:
      ppno_u: {learning_rate: 0.00005}
      ppno_gradient: {learning_rate: 0.00005}
      printed_u: {<<: *paper, learning_rate: 0.00005}
      printed_gradient: {<<: *paper, learning_rate: 0.00005}
      fcnn: {<<: *whole_fcnn, learning_rate: 0.0001}
      cnn: {learning_rate: 0.0001}
      transformer: {<<: *whole_transformer, learning_rate: 0.0001}
      vit: {<<: *large_vit, learning_rate: 0.0001}
      fno: {<<: *large_fno, learning_rate: 0.001}
    schwarz: {<<: *schwarz}
    cases:
      square: {<<: *square}
      l_shape: {<<: *l_shape}
      i_shape: {<<: *i_shape}
      graded: {<<: *graded}
      hexagonal: {<<: *hexagonal}
      fibre: {<<: *fibre}
    resolution: {<<: *resolution, samples: 200, steps: 40000, train: 8000}
    generalisation: {<<: *generalisation, samples: 200}
    robustness: {<<: *robustness, trials: 20}
