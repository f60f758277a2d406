"""A step of a look, and the options that any step has."""
