"""The tuning of what finds lights and a clear sky. Levels are gamma-encoded. A ramp is where it is 0, then 1."""

HELD = 0.0006  # mask: a mean change since the key frame that is too small to show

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
HOUSED = 0.5, 0.35  # level: ramp of the median within three radii of a coloured lamp, to a dark housing
PLAIN = 0.16, 0.11  # level: ramp of the deviation in the outer half of that, to plain surroundings
LIFE_SECONDS = 1.5  # seconds: to each side, over which a light is judged
LASTS = 0.3, 0.9  # share: ramp of its mean sureness over that time
SAME_LIGHT = 0.07  # share of the shorter side: how far it may move from one sighting to the next
GOES_ON_SECONDS = 0.3  # seconds: for which it is taken to move on after the last
GAP_CELLS = 1.8  # half-size cells: the deviation of the blur that says what is near the sky
SKY_AROUND = (0.06, 0.01), (0.95, 0.7), (0.95, 0.7), (0.25, 0.45)  # blurred mask: ramp to where each kind can be
ON_PEOPLE = 0.3, 0.1  # mask: ramp to where a lamp is clear of people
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

# Finding practicals. Pixels are those of the working picture, and odds are a head's log-odds.
SOME_BUILDING = 1.0  # odds: that a picture needs somewhere, to be searched for windows
PATCH_PIXELS = 9  # pixels: along a patch of the close look at buildings
MOST_PATCHES = 1100  # patches: in that look, which takes most of a search's time
ROUGH_SAY = 0.35  # share: that the first look has in what is a building
ON_A_BUILDING = 0.3  # odds: that a window needs for that
STABLE = 4, 0.6, 0.1  # codes, share, share: MSER's step, its most variation, and its least diversity
BARS = (1, -9), (3, -2.8), (7, -1.2)  # pixels, odds: light bars under this width are taken out, in a window this sure
SURE_WINDOW = -0.2  # odds: from which the head's own outline will do, as for light curtains
WINDOW_PIXELS = 14, 20000  # pixels: a window's least and greatest area
WINDOW_ODDS = (2, 7), (-4.0, -1.1)  # doublings of that least area, odds: that a small and a large one need
NEAR_ODDS = -2.2  # odds: under which one on a near building is doubtful
STRAIGHT = 0.8, 0.88  # share: of a region that its parallelogram must hold and fill, and of a doubtful one
SLANT = 0.6  # ratio: the steepest slope of its top
SHAPES = 0.18, 3.0  # ratio: the least and the most of its width to its height
DARKER_CODES = 14  # codes: by which it is darker than its wall
WINDOW_MERITS = 1.0, 0.9, 10.0, -2.5  # weights: of its odds, size, straightness and a head's outline, where two overlap
MOST_FOUND = 150  # lights: of each kind, from one search
APART_PIXELS = 1, 8  # pixels: that a window, and a point, keep free around them
POINT_ODDS = -4.6  # odds: of a window, that a point needs
POINT_CODES = 7  # codes: by which a point is darker than its surroundings
SURE_CAR = 1.2  # odds: that a tail lamp needs
RED = 16, 0.2, 0.5  # codes, share of red, share of that lead: red's lead in a tail lamp, and the most for orange
TAIL_SHARES = (
    0.46,
    0.11,
)  # shares: of its car's height, the longest lamp; and of what is around it, the most that is red
ONE_ROOM = -1.0, 0.6  # odds, share of its size: panes that are this sure, and this near each other, are one window
FAR_ODDS = -0.5  # odds: from which a building is far

# Choosing practicals
TOWN_ODDS = 0.5, 1.2  # odds: of buildings or of cars, from which a shot is searched
SEARCH_SECONDS = 0.6, 1.3  # seconds: the least between two searches, and before one that is only for cars
NEW_VIEW = 0.45, 0.12  # share of the picture: motion that calls for a search, and the same at a block's or shot's end
MOST_FOLLOWED = 360  # lights: at one time
RANK_PIXELS = 8  # pixels: along a square whose lights have one rank
LATEST_RANKS = 1.0, 0.8, 0.3  # rank: of a window, a point and a tail lamp
BARRED_PIXELS = 8  # pixels: half the width and height from which a window may need bars
MOST_LIT = 0.8  # rank: beyond which no amount switches a light on
FADE_SECONDS = 1.2  # seconds: in which a light that was missed at first comes on
MOST_FRAMES_BACK = 130  # frames: through which a new light is followed backwards
MOST_CAUGHT_UP = 10  # key frames: through which a late answer is followed, live
TURN_BLOCKS = 6  # blocks: for at least so many, and at most twice so many, a shot keeps its lights
GOING_OUT_SECONDS = 3.0, 1.2  # seconds: ramp back over which the lights of the last turn are still on

# Following practicals
LEAST_PATCH_PIXELS = 3.0  # pixels: half the width of the least that is followed
SOFTENING_PIXELS = 0.8, 2.0  # pixels: deviations of the blur before a small patch and a large one is sampled
LARGE_PIXELS = 10  # pixels: half the width from which a light is large
FLOW_GRID = 10, 6  # places: across and down, that give the scene's motion where there are few lights
FLOW_WINDOW = 13, 4  # pixels, levels: of the optical flow
NOISE_CODES = 1.5  # codes: contrast that tells nothing
OWN_LEAD = 0.05  # correlation: by which a light's own flow must beat the scene's motion
NEW_PACE = 2.0, 0.25  # pixels, share: by which its move may differ from its last, or from the scene's
ALIKE = 0.8, 0.92  # correlation: ramp from where a light is in sight to where its template takes the patch's level
GAINS = 0.25, 0.5  # ratio: ramp of a patch's contrast against its template's, over which they can be alike
OUTLIER_CODES = 25  # codes: a difference that counts half in a correction
STIFFNESS = 8.0, 0.03  # pixels, share: the size under which a shape hardly changes, and the damping of a place
LONGEST_STEP = 0.3  # share of a light's half width: of one correction
CLOSE_PIXELS = 0.15  # pixels: a correction that is larger is followed by a second
NEIGHBOURS = 5  # lights: with which a hidden one moves
CHANGED = 5, 0.25  # codes, share of its deviation: by which a sample must differ to begin to be hidden
FLAT = 0.2, 0.45  # ratio: ramp of the contrast that is left, under which all of a light is hidden
LEARNING_SECONDS = 0.4  # seconds: in which a template takes up a change of view
CAR_LOST_SECONDS = 0.16  # seconds: out of sight, in which a tail lamp goes out
LOST_SECONDS = 4.0  # seconds: out of sight, after which a light is given up
