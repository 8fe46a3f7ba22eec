# The settings of the networks that lddm ships beside the paper's. docs/models.md explains each key.
# `cpu` gives them all. In the other profiles, `<<: *name` takes what `&name` marks.
profile: quick
device: auto
reuse: false # true takes each training from data/kept-runs, where that has it.

profiles:
  cpu: # the committed report and the shipped weights
    threads: auto
    labeller: dolfinx
    estimate: &estimate
      seed: 0
      refine: 3
      tiles: {train: 1000, validation: 100, test: 60}
      side: 14
      test_side: 24
      widths: [32, 16]
      steps: 6000
      batch: 12
      learning_rate: 0.004
    specimen: # the links
      data: &specimens {seed: 0, side: 40, test_side: 32, train: 900, validation: 40, calibration: 240, test: 100, one_image_in: 3}
      training: &links {seed: 0, scans: 6, widths: [48, 16], image_widths: [96, 64], context: 24, steps: 16000, batch: 4, learning_rate: 0.002}
    walls:
      data: &flows {seed: 0, side: 32, test_side: 28, train: 480, validation: 20, calibration: 180, test: 60, one_image_in: 4}
      training: &walls {seed: 0, scans: 6, widths: [96, 32], image_widths: [96, 32], context: 24, steps: 16000, batch: 3, learning_rate: 0.002}
    corrector: &corrector {seed: 0, widths: [16, 32], nodes: 64, steps: 6000, batch: 3, learning_rate: 0.005}
    images: {side: 512, samples: 4}
    schwarz: {tol: 0.0001, max_iterations: 400}
    beyond: {disc_tiles: 10, square_tiles: 4}
    scaling: {overlaps: [0.0625, 0.125, 0.3125, 0.5], tiles: [2, 4, 6, 8], coarse_tiles: [14, 20]}

  quick: # a first run, of minutes
    threads: 1
    labeller: scipy
    estimate: {<<: *estimate, refine: 2, tiles: {train: 100, validation: 20, test: 12}, steps: 600}
    specimen:
      data: {<<: *specimens, side: 24, test_side: 20, train: 24, validation: 4, calibration: 12, test: 6}
      training: {<<: *links, scans: 2, steps: 150}
    walls:
      data: {<<: *flows, side: 20, test_side: 16, train: 8, validation: 2, calibration: 8, test: 4}
      training: {<<: *walls, scans: 2, steps: 60, batch: 2}
    corrector: {<<: *corrector, steps: 100}
    images: {side: 256, samples: 1}
    schwarz: {tol: 0.001, max_iterations: 100}
    beyond: {disc_tiles: 4, square_tiles: 2}
    scaling: {overlaps: [0.125, 0.5], tiles: [2, 3], coarse_tiles: []}

  smoke: # tests
    threads: 1
    labeller: scipy
    estimate: {<<: *estimate, refine: 2, tiles: {train: 12, validation: 4, test: 4}, side: 8, test_side: 8, steps: 20}
    specimen:
      data: {<<: *specimens, side: 16, test_side: 14, train: 4, validation: 1, calibration: 4, test: 2}
      training: {<<: *links, scans: 2, steps: 20, batch: 2}
    walls:
      data: {<<: *flows, side: 16, test_side: 12, train: 2, validation: 1, calibration: 3, test: 2}
      training: {<<: *walls, scans: 2, steps: 20, batch: 1}
    corrector: {<<: *corrector, nodes: 32, steps: 20, batch: 2}
    images: {side: 64, samples: 1}
    schwarz: {tol: 0.001, max_iterations: 60}
    beyond: {disc_tiles: 2, square_tiles: 1}
    scaling: {overlaps: [0.5], tiles: [2], coarse_tiles: []}
