"""The compiled sources of noise: channel messages, and Gaussian samples."""
