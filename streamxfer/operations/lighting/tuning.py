"""The tuning of added light. Lengths are shares of the picture's shorter side. A ramp is where it is 0, then 1."""

CELLS = (54, 128), (126, 256)  # cells: along the shorter side and at most the longer, for broad and for fine light
USUAL_STOPS = 2.0  # stops: of a lamp, or of what shines, if none are given
MOST_STOPS = 6.0  # stops: the most for either
USUAL_LAMP = 0.65, "#ffd6a0", USUAL_STOPS  # share of the width, colour, stops: a lamp's, if none are given

# The key light
TOWARDS_KEY = -0.6, -0.8  # direction, down and across: from a person to the light, which is high on the left
MODELLING = 0.06, 0.05, 0.3  # length, length, gain: the blur and the shift of a figure, and its lit side's lead
RIM = 0.1, (0.006, 0.03)  # share of a figure's thickness, lengths: the width of its lit edge, and the limits of that
RIM_GAIN = 0.55  # gain: that the edge gets on top
RIM_SHEEN = 0.022, 0.04, 0.062  # levels: that it adds, so that dark hair and skin have one too
SHOULDER = 0.1  # level: of room above white for their lit side, at a stop of light
ROOM_COOLING = 14.0  # mireds: by which the room cools for each stop that it loses

# Lamps
FLATNESS = 0.4  # ratio: of a pool's height to its width, as it lies on the ground
NEARER = 0.45  # share of its foreshortening: by which perspective stretches its near half, and squeezes the far one
POOL = 2.6, (1.7, 0.4)  # factor, radii: of the squared distance in the cosine law, and the ramp in from its edge
LAMP_GAIN = 1.5  # gain: of the footage's colours in a pool's middle, at the usual stops
BROAD_LIGHT = 0.06, 0.8  # length, exponent: the blur that gives the day's light, and how far it is evened out
USUAL_DAY = 0.42, 0.3  # luma, exponent: of a usual day, and how far another is brought to it
BROAD_GAINS = 0.55, 1.9  # gain: the least and the most for that
DISTANT = 0.07, (0.4, 0.03)  # length, mask: the blur of the sky, and the ramp to ground that is near enough to be lit
UPRIGHT = 0.025, (0.08, 0.35)  # length, mask: the blur of a figure, and the ramp over which light rises through it
ON_PEOPLE = 0.65  # share: of the pool at their feet that people get
STREET_COLOURS = "#ffa252", "#ffbb7c"  # colours: sodium, and a warm white
STREET_LAMPS = (
    (0.27, 0.84, 0.85, 0, 2.0, 0.42),
    (0.8, 0.62, 0.62, 1, 1.7, 0.45),
    (0.38, 0.45, 0.45, 0, 1.3, 0.4),
)  # lamps: across, down, size, which colour, stops, and flatness; their lamps hang above the frame
BESIDE_A_STREET = 0.05, (0.1, 0.6)  # length, mask: the blur of a street, and the ramp to where its lamps reach
STREET_APART = 1.3  # share of the width: after which they repeat

# What shines
SHINE = 1.1, 0.04  # gain, share: of the light that it gives at the usual stops, and the white in any colour
SHINE_DETAIL = 1.5  # gain: of the footage's own colours in it
HALOS = (0.012, 1.8), (0.05, 2.6)  # length, gain: of its tight halo and its wide veil
BRIGHTEST_HALO = 0.45  # level: what they are compressed towards
SPILL = 0.1, 2.5, 0.8  # length, gain, gain: how far it lights what is near, how much, and the most for that
