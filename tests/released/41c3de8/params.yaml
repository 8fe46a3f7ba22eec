# Every setting of the study. docs/pipeline.md explains each key.
profile: quick
device: auto

profiles:
  smoke: # tests
    threads: 1
    labeller: scipy
    data: {seed: 0, nodes: 33, grains: 12, loads: 2, train: 40, validation: 4, test: 6}
    ppno:
      u: {widths: [8, 12, 16], depth: 1, groups: 4, fine_skip: true, coarsen: 0}
      gradient: {widths: [8, 12, 16], depth: 1, groups: 4, fine_skip: true, coarsen: 0}
    training:
      seed: 0
      steps: 40
      batch: 4
      warmup: 0.05
      clip: 1.0
      normalise: true
      augment: true
      gradient_weight: 0.01
      coarse_fraction: 0.0
    models:
      ppno_u: {learning_rate: 0.0015}
      ppno_gradient: {learning_rate: 0.002, steps: 40}
      fcnn: {learning_rate: 0.001, samples: 9}
      cnn: {learning_rate: 0.001}
      vit: {learning_rate: 0.002, depth: 2, patch: 4, samples: 33}
      fno: {learning_rate: 0.01, modes: 6, samples: 17}
    corrector: {seed: 0, widths: [16, 32], nodes: 32, steps: 20, batch: 2, learning_rate: 0.005}
    schwarz: {tol: 0.001, max_iterations: 60}
    cases:
      square: {shape: rectangle, tiles: [3, 3], overlap: 0.3125, pattern: voronoi, grains: 60, seed: 0}
      l_shape: {shape: L, tiles: [2, 2], overlap: 0.3125, pattern: voronoi, grains: 80, seed: 0}
      i_shape: {shape: I, tiles: [3, 4], overlap: 0.3125, pattern: graded, grains: 60, seed: 0}
      graded: {shape: rectangle, tiles: [1, 2], overlap: 0.3125, pattern: graded, grains: 20, seed: 0}
      hexagonal: {shape: rectangle, tiles: [2, 2], overlap: 0.3125, pattern: hexagonal, grains: 30, seed: 0}
      fibre: {shape: rectangle, tiles: [2, 2], overlap: 0.3125, pattern: fibre, grains: 20, seed: 0}
    resolution: {nodes: [17, 33, 65], samples: 2}
    generalisation: {grains: [5, 40], samples: 2}
    robustness: {tiles: [2, 2], trials: 2}
    scaling: {overlaps: [0.125, 0.5], tiles: [2, 3]}

  quick: # a first run: short training, the paper's cases at full size
    threads: 1 # Models this small gain little from more; `make flow` uses the other cores.
    labeller: scipy
    data: {seed: 0, nodes: 129, grains: 50, loads: 3, train: 400, validation: 12, test: 60}
    ppno:
      u: {widths: [24, 32, 32, 32], depth: 1, groups: 1, fine_skip: true, coarsen: 2}
      gradient: {widths: [8, 16, 16, 24, 32, 32], depth: 1, groups: 1, fine_skip: true, coarsen: 0}
    training:
      seed: 0
      steps: 600
      batch: 4
      warmup: 0.05
      clip: 1.0
      normalise: true
      augment: true
      gradient_weight: 0.01
      coarse_fraction: 0.0
    models:
      ppno_u: {learning_rate: 0.0015}
      ppno_gradient: {learning_rate: 0.002, steps: 500}
      fcnn: {learning_rate: 0.001, samples: 13}
      cnn: {learning_rate: 0.001}
      vit: {learning_rate: 0.002, depth: 4, patch: 4, samples: 33}
      fno: {learning_rate: 0.01, modes: 16, samples: 43}
    corrector: {seed: 0, widths: [16, 32], nodes: 64, steps: 500, batch: 3, learning_rate: 0.005}
    schwarz: {tol: 0.0001, max_iterations: 400}
    cases:
      square: {shape: rectangle, tiles: [10, 10], overlap: 0.3125, pattern: voronoi, grains: 2583, seed: 0}
      l_shape: {shape: L, tiles: [4, 4], overlap: 0.3125, pattern: voronoi, grains: 4690, seed: 0}
      i_shape: {shape: I, tiles: [3, 11], overlap: 0.3125, pattern: graded, grains: 720, seed: 0}
      graded: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: graded, grains: 364, seed: 0}
      hexagonal: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: hexagonal, grains: 364, seed: 0}
      fibre: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: fibre, grains: 364, seed: 0}
    resolution: {nodes: [33, 65, 129, 257], samples: 4}
    generalisation: {grains: [10, 25, 50, 100, 250, 500, 1000], samples: 8}
    robustness: {tiles: [3, 4], trials: 2}
    scaling: {overlaps: [0.125, 0.3125, 0.5], tiles: [2, 3, 5]}

  cpu: # the committed report and the shipped weights
    threads: auto
    labeller: dolfinx
    data: {seed: 0, nodes: 129, grains: 50, loads: 3, train: 8000, validation: 40, test: 2000}
    ppno:
      u: {widths: [24, 32, 32, 32], depth: 1, groups: 1, fine_skip: true, coarsen: 2}
      gradient: {widths: [8, 16, 16, 24, 32, 32], depth: 1, groups: 1, fine_skip: true, coarsen: 0}
    training:
      seed: 0
      steps: 5000
      batch: 4
      warmup: 0.05
      clip: 1.0
      normalise: true
      augment: true
      gradient_weight: 0.01
      coarse_fraction: 0.0
    models:
      ppno_u: {learning_rate: 0.0015}
      ppno_gradient: {learning_rate: 0.002, steps: 4000}
      fcnn: {learning_rate: 0.001, samples: 13}
      cnn: {learning_rate: 0.001}
      vit: {learning_rate: 0.002, depth: 4, patch: 4, samples: 33}
      fno: {learning_rate: 0.01, modes: 16, samples: 43}
    corrector: {seed: 0, widths: [16, 32], nodes: 64, steps: 6000, batch: 3, learning_rate: 0.005}
    schwarz: {tol: 0.0001, max_iterations: 400}
    cases:
      square: {shape: rectangle, tiles: [10, 10], overlap: 0.3125, pattern: voronoi, grains: 2583, seed: 0}
      l_shape: {shape: L, tiles: [4, 4], overlap: 0.3125, pattern: voronoi, grains: 4690, seed: 0}
      i_shape: {shape: I, tiles: [3, 11], overlap: 0.3125, pattern: graded, grains: 720, seed: 0}
      graded: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: graded, grains: 364, seed: 0}
      hexagonal: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: hexagonal, grains: 364, seed: 0}
      fibre: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: fibre, grains: 364, seed: 0}
    resolution: {nodes: [33, 65, 129, 257], samples: 20}
    generalisation: {grains: [10, 25, 50, 100, 250, 500, 1000], samples: 30}
    robustness: {tiles: [3, 4], trials: 5}
    scaling: {overlaps: [0.0625, 0.125, 0.3125, 0.5], tiles: [2, 4, 6, 8]}

  paper: # the paper's sizes and schedule (500 epochs), for a GPU
    threads: auto
    labeller: dolfinx
    data: {seed: 0, nodes: 129, grains: 50, loads: 1, train: 8000, validation: 200, test: 2000}
    ppno:
      u: {widths: [128, 256, 416], depth: 2, groups: 32, fine_skip: false, coarsen: 0}
      gradient: {widths: [128, 256, 416], depth: 2, groups: 32, fine_skip: false, coarsen: 0}
    training:
      seed: 0
      steps: 400000
      batch: 10
      warmup: 0.0
      clip: null
      normalise: false
      augment: false
      gradient_weight: 0.0
      coarse_fraction: 0.0
    models:
      ppno_u: {learning_rate: 0.00005}
      ppno_gradient: {learning_rate: 0.00005, steps: 400000}
      fcnn: {learning_rate: 0.0001, samples: 129}
      cnn: {learning_rate: 0.0001}
      vit: {learning_rate: 0.0001, depth: 12, patch: 8, samples: 129}
      fno: {learning_rate: 0.001, modes: 32, samples: 129}
    corrector: {seed: 0, widths: [16, 32], nodes: 64, steps: 20000, batch: 8, learning_rate: 0.005}
    schwarz: {tol: 0.0001, max_iterations: 400}
    cases:
      square: {shape: rectangle, tiles: [10, 10], overlap: 0.3125, pattern: voronoi, grains: 2583, seed: 0}
      l_shape: {shape: L, tiles: [4, 4], overlap: 0.3125, pattern: voronoi, grains: 4690, seed: 0}
      i_shape: {shape: I, tiles: [3, 11], overlap: 0.3125, pattern: graded, grains: 720, seed: 0}
      graded: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: graded, grains: 364, seed: 0}
      hexagonal: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: hexagonal, grains: 364, seed: 0}
      fibre: {shape: rectangle, tiles: [3, 4], overlap: 0.3125, pattern: fibre, grains: 364, seed: 0}
    resolution: {nodes: [33, 65, 129, 257], samples: 200}
    generalisation: {grains: [10, 25, 50, 100, 250, 500, 1000], samples: 200}
    robustness: {tiles: [3, 4], trials: 20}
    scaling: {overlaps: [0.0625, 0.125, 0.3125, 0.5], tiles: [2, 4, 6, 8, 10]}
