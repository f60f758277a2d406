"""The text files that users keep: LUTs, matrices and pairs."""

# The ways in which a picture can hold a LUT.
LAYOUTS = ("hald", "tiles", "strip", "strip-up")
