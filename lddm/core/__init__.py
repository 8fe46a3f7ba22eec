"""What every part needs: errors, threads, kernels, files and conjugate gradients."""
