"""What operations are told of a frame. A probe reads the tracks, and gives a plain value."""
