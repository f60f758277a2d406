"""The tuning of what finds lights and a clear sky. Levels are gamma-encoded. A ramp is where it is 0, then 1."""

# A clear sky
SKYLINE_CELLS = 240  # cells: along the longer side of the copy in which the camera is followed for the sky
SKYLINE_PLACES = 0.25, 0.3  # shares: to each side of the middle, and down; the sky moves as these two places do
CLEAR = (0.92, 0.72), (0.3, 0.45)  # red over blue, blue: ramps to a clear sky

# Lamps. A key is a sum of a colour's channels, which is 1 in a light. Kinds are white, red, green and the sun.
PIXEL_KEYS = (
    (1.67, 1.67, 1.66, -4.0),
    (3.0, -2.6, 0.5, -1.27),
    (-2.0, 2.6, 0.4, -1.5),
    (3.85, 3.85, 0.0, -6.55),
)  # gains, offset: of the key, for each kind
PROXY_CELLS = 135  # cells: along the shorter side of the copy that is searched
RING_RADII = 2, 4, 7, 12  # cells: a lamp lies inside a square ring of one of these
STANDS_OUT = 0.9, 0.35, 0.6  # key: its lead over the highest of that ring, for each kind
FAINTEST_CELL = -0.9  # key: the least for a cell that a small lamp fills only in part
MOST_LAMPS = 24  # lamps: more of one kind are foam, gravel or flowers
CORE = 0.4, 0.8  # key: ramp over which a pixel is of its core
CORE_REACH = 2.0  # radii: from its middle, within which they count
FEWEST_PIXELS = 3.0  # pixels: in a core; fewer have no shape
ROUND = (0.86, 0.94), (0.25, 0.45)  # share: ramps of a core's likeness to a disc, for white and for coloured lamps
SMALL = 0.032, 0.024  # share of the shorter side: ramp over which its radius is small enough
BURNT_WHITE = 0.965, 0.985  # level: ramp of the least channel of a white core
BURNT_COLOUR = 0.86, 0.93  # level: ramp of a coloured core's own channel
NOT_ORANGE = 0.16, 0.08  # share of that: ramp of the other channel's lead over blue
LIFE_SECONDS = 1.5  # seconds: to each side, over which a light is judged
LASTS = 0.3, 0.9  # share: ramp of its mean sureness over that time
SAME_LIGHT = 0.07  # share of the shorter side: how far it may move from one sighting to the next
GOES_ON_SECONDS = 0.3  # seconds: for which it is taken to move on after the last
GAP_CELLS = 1.8  # half-size cells: the deviation of the blur that says what is near the sky
SKY_AROUND = (0.06, 0.01), (0.95, 0.7), (0.95, 0.7), (0.25, 0.45)  # blurred mask: ramp to where each kind can be
ON_THE_GROUND = 0.3, 0.05  # blurred mask: ramp to where other whites count
BROAD_WHITE = 0.93, 0.97  # level: ramp over which they are burnt out
OWN_WHITE = 1.0, 2.0  # half-size cells: ramp beyond a light's radius, over which a white is not its own
OTHER_WHITES = 0.0012, 0.0002  # share of the picture: ramp over which they are too few to matter

# The sun
BURNT = 0.955, 0.985  # level: ramp over which red and green are burnt out
SUN_HEIGHT = 0.75, 0.65  # share of the height: ramp over which a burnt cell is high enough
SUN_SEARCH = 2.0, 1.8  # half-size cells, radii: the blur that finds the sun, and how far around it cells are gathered
SUN_SHAPE = (0.8, 0.88), (0.35, 0.55)  # share: ramps of its area inside a circle, and of its part of all that is burnt
SUN_RADII = (0.008, 0.014), (0.18, 0.13)  # share of the shorter side: ramps over which it is large and small enough
SUN_GLARE = 1.2, 1.6, 1.5  # radii, radii, cells: where its glare begins and ends, and a margin
EVEN_GLARE = (0.2, 0.9), (0.26, 0.17)  # ranks, level: of the glare, and the ramp of their difference
