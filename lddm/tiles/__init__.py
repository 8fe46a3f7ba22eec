"""The paper's problems on a grid of pixels, and their finite-element solutions."""
