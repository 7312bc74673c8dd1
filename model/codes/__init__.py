"""Codes: their graphs, their structure, their encoders and the standards' tables."""
