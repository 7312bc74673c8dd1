"""Redraws the results of Mohr and Bauch's paper, ours over theirs."""
