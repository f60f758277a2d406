"""Limits that keep a flat or grey source from turning into coloured noise. `--textbook` has none."""

# How much a method may stretch any direction of colour space.
MAX_GAIN = 3.0
# Added to every variance in RGB: about the noise of decent 8-bit video.
NOISE_VARIANCE = (1.5 / 255) ** 2
