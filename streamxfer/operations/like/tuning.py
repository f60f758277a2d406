"""The tuning of --like. Tones and tints are those of colour/oklab.py. A ramp is where it is 0, then where it is 1.

`python -m scripts.fit_like` fits those in its first part. Some were then moved by eye.
"""

# How far to go. A reach is a share of the way: for an ordinary reference, and for one with a strong look.
USUAL = 0.46, 0.036  # tone, tint: the level and the saturation of an ordinary picture
UNUSUAL = 0.15, 0.08, 1.6, 0.45, 0.75  # tone, tint, log, cosine, presence: level, cast, saturation, likeness, people
TONE_REACH = 0.35, 0.95  # reach: of the mid-tones
END_REACH = 0.54  # share: of the rest of the way that shadows and highlights go too
SKY_REACH = 0.5, 0.98  # reach: of the sky's tones
CAST_REACH = 0.62, 1.0  # reach: of the light's colour
PULL_REACH = 0.42, 1.0  # reach: of the pull of the reference's colours
WASH_REACH = 0.25, 1.0  # reach: of a hue that all of the reference has
SATURATION_REACH = 0.39, 0.95  # reach: of saturation
NEAR = 0.07, 0.6  # tint, times a colour's tint: their sum is the radius within which colours pull it
AREA_EMPHASIS = 0.8  # exponent: of a colour's share of the picture, as its pull
FURTHEST_MOVE = 0.97, 0.036  # times a colour's tint, tint: their sum is how far it can be pulled
LEAST_SLOPE = 0.45, 0.9  # slope: the least of a curve, among few pixels and among many
MOST_SLOPE = 2.0, 1.35  # slope: the most, there
SLOPE_DIMMING = 0.35  # exponent: of the picture's gain, as a factor of the least slope

# Measuring
SAMPLE_COLOURS = 3072  # colours: about how many of a picture are measured
RANK_EMPHASIS = 0.6  # exponent: of a rank's share of pixels, as its weight; below 1 the ends count for more
ZONES = (0.12, 0.42, 0.74, 0.95), (0.16, 0.18, 0.15, 0.06)  # ranks: the middle of each zone, and its deviation
GRID = 0.03, 0.4  # tint, rate: the scale of the grid of tints, and how fast it widens
SKY_SHARES = 0.01, 0.06  # share of the picture: ramp over which a sky counts
SKY_IN_GROUND = 0.15  # weight: of the sky in the ground, which keeps that defined in a picture that is all sky
LONE_SKY = 0.75  # share: of a sky that is left out of the ground, when the other picture has none
PEOPLE_SHARES = 0.003, 0.02  # share of the picture: ramp over which people count
PEOPLE_LEFT_OUT = 0.3  # share: of their say in the colours that people lack
VISIBLE_TONES = 0.02, 0.22  # tone: ramp over which a colour is light enough to be seen
DARK_WEIGHT = 0.05  # weight: added to that ramp and the next, so that every colour counts a little
CLIPPED_WHITE = 0.93, 0.99  # tone: ramp to clipped white, which is grey whatever the light
NEARLY_GREY = 0.05  # tint: colours that are nearer than this to a cast all count alike towards it
CAST_ROUNDS = 2  # rounds: in which a cast moves from grey to the middle of the colours near it
STRONGEST_LIGHT = 0.14, 0.045  # tint: the most for a cast, and for one in the hue of leaves
LEAVES_DEGREES = 132  # Oklab hue: of leaves
CONTENT_DISTANCE = 0.04  # share of full scale: the distance that a new sky, face or content adds
DARK_LEVEL = 0.3  # tone: a reference below it gives a dark picture, which the encoder is told

# Light, and not things
PARTS = 3, 4  # rows, columns: of the parts that must agree on a colour
ONE_COLOUR = 0.036, 0.24  # tint, times a colour's tint: their sum is the radius within which tints are one colour
WIDESPREAD = 0.48, 0.68  # share of the parts: ramp over which a colour is in so many that it counts, however strong
SPREAD_EMPHASIS = 4  # exponent: of that share, as a colour's weight in the picture's middle tint and radius
ORDINARY = 0.03, 1.5  # tint, times that radius: a colour that is their sum from the middle counts half
COLOURED = 0.04, 0.1  # tint: ramp over which a colour is far enough from grey for single things to pull it

# Tone curves
REACH_RANKS = 0, 0.15, 0.5, 0.85, 1  # rank: where the reach is full, the ends', the mid-tones' (twice) and the ends'
TONE_FLOORS = (0, 0.5, 0.92, 1), (0, 0.15, 0.285, 0.375)  # ranks, tones: nothing is dimmed below, so a night is visible
BRIGHTEST = 0.06, 1.7  # tone, gain: offset and slope of the most that a tone may become
MOST_LIFT = 0.05  # tone: how far black may be lifted
END_WEIGHTS = 0.5, 0.12  # weight: of black and of white in the fit, where all ranks together weigh 1
GAIN_OFFSET = 0.01  # tone: added to both levels of a gain, which steadies it near black
STIFFNESS = 1e-4  # weight: of a curve's bends in its fit
CROWDED = 0.01, 0.06  # share of the picture: ramp over which a twentieth of the tone scale has many pixels
LIVING_TONE = 0.6  # tone: under which the brightest highlights are never taken
HIGHLIGHTS = 0.7, 0.4  # rank, tone: from where they are brought back, and over at least what
STANDS_OUT = 0.1, 0.22  # tone: ramp of their lead over the picture's level
BROAD = 0.25, 0.08  # tone: ramp of their lead over its brightest twenty-fifth, over which they are broad
NIGHTS = 0.85, 0.65  # gain: ramp over which a picture is darkened enough for broad whites to be dimmed with it
BROAD_DIMMING = 0.65  # exponent: of that gain, as theirs
DIPS = 0.5, 0.65  # gain: the dips in the camera's exposure that a curve is tested with
DIP_DEEPENING = 1.03  # stops per stop: how much deeper a dip may be in the graded picture
DIP_VARIED = 0.14, 0.23  # tone: ramp of the range of tones that hides a dip
DIP_HIDDEN = 0.55  # stops per stop: that are allowed on top then
DIP_RANKS = 0.14, 0.86, 0.985  # rank: of the shadows, the lights and the glints, when a curve is flattened
DIP_ENDS = 0.3, 0.2  # share of the shadows, tone above the lights: where flattening fades out, and over at least what
DIP_OFFSET = 0.004  # share of full scale: added to levels before stops are counted

# Low key
LOW_KEY = 0.38, 0.29  # tone: ramp over which a reference is low-key
DARKER = 0.04, 0.2  # tone: ramp over which it is darker than the footage
DARKER_EMPTY = 0.0, 0.85  # tone: the same with nobody to light, so gentle that more light never gives a darker frame
SURROUND_GAIN = 0.57  # gain: of what is around people, and of the frame's edges
DARKEST_SURROUND = 0.58  # gain: the least for it before that, against what people get
FALL_OFF = 0.3, 1.05  # share of the way to a corner: ramp to the frame's edges
BEHIND_PEOPLE = 0.85  # share: of the surround that the middle of the frame gets, where people are outlined

# Tints
ZONE_BLUR = 0.15  # tone: the deviation over which a zone counts; any less, and shading turns into mottling
PURE = 0.09, 0.17  # tint: ramp over which a colour is so pure that a light changes little of it
PURE_SPARED = 0.6  # share: of a change of light, of a pull and of a boost, that pure colours are spared
GREYS_SPARED = 0.4  # share: of the part of a cast that a colour never had, that is not taken from it
ONE_HUE = 0.24, 0.55  # share: ramp over which things agree in hue, as the length of their mean over their mean length
COMMON = 0.22, 0.1  # share of the picture: ramp over which a colour is rare enough to be a thing that is spared
SATURATION_OFFSET = 0.006  # tint: added to saturations before they are compared
MOST_SATURATION = 1.55  # gain: the most for the picture's saturation
GAINS = 0.4, 1.6  # gain: the least and most that is used for that, after colours have been pulled
MONOCHROME = (0.006, 0.004), (0.8, 0.3)  # tint, ratio: ramps to black and white, of its variety and over the source's
UNTINTED_ENDS = 0.08, 0.92  # tone: below the first and above the second, a new tint fades out
SKY_GAINS = 0.52, 1.7  # times the ground's curve: the least and most for the sky's
SKY_TINTED = 0.35, 0.9  # share of the sky's darkest tone: ramp to the sky's tint
SKYLIT = 0.7  # share: of the sky's tint that its own colours get outside the matte
SKY_LIGHT = 0.7, 1.1  # share of the sky's darkest tone: ramp over which they are light enough for that
SKY_COLOURED = 1.3, 0.015, 0.35  # times the sky's tint, tint, times its tint: the strongest that counts, and the radius

# Faces
LIFT_POWER = 2.4  # exponent: with which a face's lift falls off towards black
FACELESS = 0.35  # share: of a face's lift and of the care for its colour that people get, when no face is seen
FACE_SLOPE = 0.85, 0.2  # times a face's gain, tone: the least slope just above its tone, and over what that levels off
SKIN_LEVELS = 0.2, 0.4  # luma: of middling skin in a dim light and in a good one
SKIN_STOPS = (-0.3, -1.45), (1.0, 0.25)  # stops: the least that skin is given in those two, and the most
SKIN_REACH = 0.6  # share: of the way that a face's tint goes to that of the reference's
FACE_TURNS = -0.08, 0.2  # radians: how far a face's hue may turn to red and to yellow
FACE_GAINS = 0.62, 1.4  # gain: the least and most for a face's chroma
CHROMA_FLOOR = 0.25  # tone: added to a tone, so that a tint times the sum is about the chroma that the eye sees
SKIN_SHADES = 0.65, 1.3  # times a face's tint: the palest and the strongest of its skin
SKIN_RADIUS = 0.52, 0.03  # times a face's tint, tint: the larger is the radius of the colours that count as skin
SKIN_TONES = 0.52  # tone: how far they reach from a face's own
