"""Work on one whole file: analysing it, grading it, and making LUTs for it."""
