"""Look, its preset files, and what a LUT can hold of it."""
