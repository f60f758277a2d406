"""The tuning of the call presets. Levels are gamma-encoded. A ramp is where it is 0, then where it is 1."""

# Exposure and white balance
FACE_LEVEL = 0.64  # luma: where a face is taken
FACE_WEIGHT = 0.12  # weight: of that beside the room's exposure; small, so that skin keeps its own shade
GAINS = 0.9, 2.3  # gain: the least and most for exposure
DARKENING = 0.3  # share: of an excess of exposure that is taken off
BACKLIGHT_RANKS = 0.8, 0.9  # rank: of the room's luma and of the face's, whose ratio is the backlight
LOG_OFFSETS = 0.02, 0.03  # level: added before a logarithm to those lumas, and to the grid's colours
BACKLIT = 1.35, 2.0  # ratio: ramp over which a face is backlit
LIFT = 0.75, 1.9, 0.9  # share, gain, luma: of its stops to FACE_LEVEL, the most lift, and the brightest it counts as
NOISE_LEVEL = 0.09  # level: below it, where a camera's noise is, the gain is held back
SKIN_CASTS = (0.18, -0.1), (1.0, 0.04)  # warmth, greenness: skin of any shade lies between these
SKIN_CHANGE = 0.3, 0.15, 0.2  # share, share, warmth: of its warmth that skin may change, of that in green, the least
DIM_CAMERA = 0.35, 3, 0.2  # factor, slope, log gain: of that change, and its rise past this gain in a poor, dim picture
KEY_FROM_ROOM = 0.72  # share: of a key light that is taken from the room, as the face is well exposed already

# Following the light
LAMP = 0.04, 0.1  # log gain: ramp over which a change in most of the room is a lamp being switched
SLOWLY = 0.04  # share: of the usual speed at which the light is followed otherwise
FACE_COMES = 0.05  # presence: a rise of this much is a new face, which is learnt at once
FACE_MEMORY = 400  # times the smoothing time: how long a face that has left is remembered
