"""The tuning of the call presets, beyond that of --balance. A ramp is where it is 0, then where it is 1."""

NOISE_LEVEL = 0.09  # gamma-encoded level: below it, where a camera's noise is, the gain is held back
KEY_FROM_ROOM = 0.75  # share: of a key light that is taken from the room, as the face is well exposed already

# Following the light
LOG_OFFSET = 0.03  # level: added before a logarithm to the grid's colours
LAMP = 0.04, 0.1  # log gain: ramp over which a change in most of the room is a lamp being switched
SLOWLY = 0.04  # share: of the usual speed at which the light is followed otherwise
FACE_COMES = 0.05  # presence: a rise of this much is a new face, which is learnt at once
FACE_MEMORY = 400  # times the smoothing time: how long a face that has left is remembered
