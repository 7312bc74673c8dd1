"""Fits a design's tables to simulated frames."""

from ldpcgen.design.training.trainer import train

__all__ = ["train"]
