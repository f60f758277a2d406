"""The tuning of the call presets. Levels are gamma-encoded. A ramp is where it is 0, then where it is 1."""

# Exposure and white balance
FACE_LEVEL = 0.64  # luma: where a face is taken
FACE_WEIGHT = 0.12  # weight: of that beside the room's exposure; small, so that skin keeps its own shade
BRIGHTEST_FACE = 0.68  # luma: beyond which a face is not brightened
GAINS = 0.9, 2.3  # gain: the least and most for exposure
FOLLOWED = 0.3, 1.06  # share: of an excess of exposure that is taken off, and of a lack that is made up
BACKLIGHT_RANKS = 0.8, 0.9  # rank: of the room's luma and of the face's, whose ratio is the backlight
LOG_OFFSETS = 0.02, 0.03  # level: added before a logarithm to those lumas, and to the grid's colours
BACKLIT = 1.35, 2.0  # ratio: ramp over which a face is backlit
LIFT = 0.75, 1.9, 0.9  # share, gain, luma: of its stops to FACE_LEVEL, the most lift, and the brightest it counts as
NOISE_LEVEL = 0.09  # level: below it, where a camera's noise is, the gain is held back
SKIN_CASTS = (0.12, -0.12), (0.8, -0.01)  # warmth, greenness: skin of any shade lies between these
SKIN_MENDED = 0.55  # share: of the way to there that other skin is taken at least
SLIGHT_CAST = 0.22, 0.05  # warmth, greenness: a cast this strong is half taken out, and a plainer one wholly
CORRECTED = 1.06  # share: of a plain cast that is taken out; a little over, as a dark picture shows less of it
DIM_CAMERA = 6.0, 0.45  # rate, log gain: at which a cast counts as plainer as exposure is lacking, and up to what lack
KEY_FROM_ROOM = 0.6  # share: of a key light that is taken from the room, as the face is well exposed already

# Following the light
LAMP = 0.04, 0.1  # log gain: ramp over which a change in most of the room is a lamp being switched
SLOWLY = 0.04  # share: of the usual speed at which the light is followed otherwise
FACE_COMES = 0.05  # presence: a rise of this much is a new face, which is learnt at once
FACE_MEMORY = 400  # times the smoothing time: how long a face that has left is remembered
