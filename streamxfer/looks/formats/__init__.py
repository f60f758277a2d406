"""The text files that users keep: LUTs, matrices and pairs."""
