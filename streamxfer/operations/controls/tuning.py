"""The tuning of the controls. Levels are gamma-encoded. A ramp is where it is 0, then where it is 1."""

# Tone and colour
DUV_PER_UNIT = 0.00025  # CIE 1960 uv: across the Planckian locus, for each unit of magenta
HEADROOM = 4.0  # times white: how far the highlights control reaches, to bring back what exposure has pushed there
SHADOWS_END = 0.75  # luma: where the shadows control ends
RAISED_HIGHLIGHTS = 0.35, 0.9  # luma, exponent: where they begin, and how fast each stop closes their gap to white
LOWERED_HIGHLIGHTS = (0.45, 0.85), 0.75  # luma, exponent: their ramp, above most faces, and how fast contrast falls
VIBRANCE_FLOOR = 0.05  # level: added under the chroma, so that noise in the blacks counts as dull
VIBRANCE_BOOST = 1.4  # gain: of the amount above 1, for the dullest colours
VIBRANCE_CUT = 0.55, 0.45  # share: of the amount below 1 for every colour, and what dullness adds to it
VIBRANCE_SKIN = 24.0, 20.0, 0.7  # degrees, degrees, share: skin's HSV hue, its spread, and the boost that it is spared
TINT_DENSITY = 0.4  # share: that a fully saturated tint holds back of the channels that it lacks
SPLIT_DENSITY = 1.5  # times that: for a tint in shadows or highlights alone; above 1.7 a ramp would fold
SPLIT_END = 0.65  # luma: how far from black, or from white, such a tint reaches
SKIN_COLOUR_SHARE = 0.25  # share: of a look's colour that protected skin takes, with all of its brightness
COMPLEXION_SECONDS = 1.0  # seconds: over which the colour of faces is smoothed
BLACK_HELD = 0.15  # level: from here up, a black backdrop has no hold on a colour
MOST_ROLL_OFF = 0.04, 0.2  # level: the widest toe and shoulder
SWATCH_EXTREMES = 2.5  # deviations: from a swatch's mean to the colours that must fit into range

# Hues
BAND_DEGREES = 20.0  # degrees: that a hue takes in full, if it is given as a colour or in degrees
SOFT_DEGREES = 30.0, 16.0  # degrees: outside its band a hue's change falls to nothing; the second is beside skin
BESIDE_SKIN = "red", "yellow", "pink"  # hues: whose change would otherwise reach far into skin
HAS_A_HUE = 0.0, 0.07  # tint: ramp over which a colour takes its hue's exposure, so that greys and their noise stay
DENSE = 0.05, 0.3  # tint: ramp over which a colour is strong; skin is near its foot
DENSITY_STOPS = 1.1  # stops: by which the strongest colours darken, at a density of 1
SATURATION_KNEE = 4  # exponent: the higher, the nearer to the gamut's edge a colour comes before it is held back
LEVEL_KNEE = 5  # exponent: the same for its largest channel
PALING = 0.12  # tone: that is given up for each level of paling, as a little blue does next to nothing for a yellow
LEVEL_RANGE = 12.0  # factor: by which a colour's level can fall or rise to reach its tone
BLACK_PAINT = 0.08  # level: what a paint's empty channel stands for, as no real paint takes all the light
PAINT_CHROMA = 0.85  # share: of a paint's chroma that is used; at the gamut's edge it glares, and hides shading
SHADE_BY_LEVEL = 0.4  # share: of a pixel's shade that is its largest channel; the rest is its tone
SHEEN = 0.4  # share: of the way from a paint's tone to white that highlights reach, so dark paint has room for shading
SHADOW_GAINS = 0.45, 1.9  # gain: of the shadows under black and under white paint, which bends mid-tones towards it

# Effects
HALATION_CELLS = 90, 256  # cells: of halation along the shorter side, and at most along the longer
HALATES = 0.92, 1.0  # level: ramp over which a colour is a light, and no longer a white thing
HALOS = (1.15, 0.6), (0.7, 0.13)  # cells, gain: the deviation and the strength of the halo in red, and in green
HALO_POWER = 1.5  # exponent: from a cell's level to its light; under the gamma, as a small light fills little of it
HALO_SHOWS = 0.9, 0.55  # level: ramp over which a cell is dark enough to show a halo
HALO_ON = 0.15, 0.55  # level: what a halo is added to counts as within these, as a cell is part light and part not
CELLS = 45, 256  # cells: of glow and vignette along the shorter side, and at most along the longer
GLOWS = 0.55, 1.0  # level: ramp over which a colour glows
BLOOMS = (1.1, 0.7), (4.5, 0.6)  # cells, gain: the deviation and strength of a tight halo and of a wide veil
GLOW_KNEE = 0.35  # level: a glow this strong is half of the most, so small lights get more and a white wall less
VIGNETTE_RADII = 0.25, 1.15  # share of the way to a corner: ramp of the vignette
VIGNETTE_FLOOR = 0.1  # gain: that it leaves at its darkest
GRAINS = 720  # grains: along the shorter side
GRAIN_BLUR = 0.45  # grains: the deviation by which each is blurred
GRAIN_LOW_CUT = 0.03  # cycles per grain: lower frequencies fade out, so that there are no blotches and no flicker
GRAIN_DYES = (0, 0.7), (2, 1.0)  # channel, gain: of the coloured grain; the blue layer is the fastest and the coarsest
DYE_CLOUDS = 1.8  # times a grain: the size of the coloured grain
GRAIN_DEVIATION = 0.085  # level: in the mid-tones, at an amount of 1

# Blur
LEAST_BLUR = 0.5  # pixels: a smaller radius changes nothing
BLUR_CELLS = 3.2  # cells: the picture is halved for as long as the disc keeps this radius
BLUR_WEIGHTS = 0.003, 0.00001  # weight: of a cell at the matte's edge, and of one outside it, against 1 inside
BLUR_FROM = 0.6  # matte: from which all is blurred, so that a doubtful part is hidden
BLUR_MATTE_ROWS = 180  # rows: of the matte by which the two sides are kept apart
