"""Grading a camera or a stream as it comes."""
