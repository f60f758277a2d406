"""The tuning of film. Light is linear, with white at 1. A ramp is where it is 0, then where it is 1."""

# The negative
MID_GREY = 0.18  # light: that keeps its level
SQUEEZED = 0.45  # share: of white's light that a video camera's shoulder has taken
FLARE = 0.002  # light: that a lens spreads over everything
SENSITIVITIES = (
    (0.68, 0.3, 0.02),
    (0.12, 0.78, 0.1),
    (0.0, 0.3, 0.7),
)  # shares: of red, green and blue that each layer sees
LATITUDE_STOPS = 9.0, 6.5  # stops: under and over mid-grey, at which its toe and its shoulder level out

# The print
PAPER = 1.2  # light: that its shoulder nears
DENSEST_STOPS = 8.0  # stops: under mid-grey, that its toe nears
KNEE = 2.2  # exponent: how sharply a curve turns into its toe and its shoulder

# Skin
SKIN_BAND = 10.0, 22.0, 18.0  # degrees: where its HSV hues begin, their width, and how far outside them it falls off
SKIN_TINTS = (
    (0.005, 0.035),
    (0.17, 0.11),
)  # tint: ramps over which a colour is strong enough for skin, and not too strong
SKIN_HUE = 52.0, 0.35  # degrees, share: Oklab's hue of healthy skin, and how far skin is turned to it
SKIN_STRENGTH = 0.08, 0.3  # tint, share: skin beyond this tint loses this share of the rest
SKIN_BLOOM = 1.15  # factor: of the tint of all skin, before that
SKIN_OPENED = 1.1  # times its own tone: that dark skin is brought back to, out of the toe
DARK_SKIN = 0.6, 0.35  # tone: ramp over which skin is dark
