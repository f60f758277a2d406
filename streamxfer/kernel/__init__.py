"""Runs a Transform fast, on planes or packed pixels. This is the only pixel loop."""
