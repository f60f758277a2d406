"""What changes from frame to frame: the picture area, cuts, fades, flicker and the tracked statistics."""
