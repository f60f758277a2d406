"""Looks that are learnt from pairs of colours."""
