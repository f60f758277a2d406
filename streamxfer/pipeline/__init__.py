"""Whole jobs: one file, analysis, LUT export, the live loop, batch and cluster."""
