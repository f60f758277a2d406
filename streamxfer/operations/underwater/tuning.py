"""The tuning of `underwater`. Levels are gamma-encoded. A ramp is where it is 0, then where it is 1."""

# Measuring
RANKS = 0.01, 0.995  # rank: of a channel's darkest, and of the brightest luma
BLUISH = -0.3, 0.1  # share of the largest channel: ramp of blue over green, over which a colour is open water
REDLESS = 0.6, 0.15  # share of the largest channel: the same for red
LEAST_WEIGHT = 0.02  # weight: that open water has in the light's colour, for a picture of nothing else
DARKEST = 0.05  # level: nothing is judged as darker

# Colour
VEIL = 1.5, 0.4  # factor, level: of the darkest that is taken for the veil, and the most
LIT = 1.06, 1.0, 0.76  # times green: what is lit should have these channels; reef and sand are a little warm
MOST_LACK = 0.6  # times green: that a channel is given at most
LOST = 0.4, 0.25  # times green, share: a colour that has this much less than usual is given this share less
NEAR = 0.14  # times green: added to the lack, the excess over the usual at which a colour is given a third as much
WATER_KEPT = 0.7  # share: of the change that open water is spared
WHITES = 0.6, 0.95  # level of the smallest channel: ramp over which a colour is white already
PINK_FROM = 0.98  # times green: red and blue both above this make pink
SHOULDER = 0.12  # level: over which colours are brought into range

# Tone
TOP = 0.92  # luma: to which the brightest is taken
STRETCH = 1.0, 1.35  # gain: the least and most for that
STRETCH_KNEE = 6  # exponent: how near to white the stretch gives way
MEAN = 0.44, 0.25  # luma, share: the usual mean, and how far a picture is taken to it
POWERS = 0.75, 1.35  # exponent: the least and most for that
