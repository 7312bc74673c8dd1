"""Fits a design's tables to simulated frames."""

from ldpcgen.design.training.trainer import sample_of, train

__all__ = ["sample_of", "train"]
