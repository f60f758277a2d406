"""Look, and the files that users keep: presets, matrices, pairs and LUTs."""
