# The learned links' specimens and training, by profile; any other profile takes `quick`.
# docs/pipeline.md explains each key, and why they are not in params.yaml.
cpu: &cpu
  data: &data {seed: 0, side: 40, test_side: 32, train: 440, validation: 30, calibration: 100, test: 60}
  training: &training {seed: 0, scans: 6, widths: [40, 24], steps: 14000, batch: 6, learning_rate: 0.003}

quick:
  data: {<<: *data, side: 24, test_side: 20, train: 24, validation: 4, calibration: 12, test: 6}
  training: {<<: *training, scans: 3, steps: 300}

smoke:
  data: {<<: *data, side: 16, test_side: 14, train: 4, validation: 1, calibration: 4, test: 2}
  training: {<<: *training, scans: 2, steps: 20, batch: 2}

paper: *cpu
