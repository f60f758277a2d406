"""The text files that users keep: LUTs, matrices and pairs."""

# Of a picture of a LUT.
LAYOUTS = ("hald", "tiles", "strip", "strip-up")
