"""The tuning of --balance. A cast is a warmth and a greenness. A ramp is where it is 0, then where it is 1."""

# White balance
SAMPLE_COLOURS = 3072  # colours: about how many of a picture are measured
LOG_OFFSETS = 0.02, 0.01  # level: added before a logarithm to a channel and to a luma, which steadies it near black
BRIGHTEST = 0.02, 0.01, 0.05  # share of the picture: whose mean is each channel's white, the top luma, a white surface
UNCLIPPED = 1, 0.97  # level: ramp over which a colour is clear of clipping, and so shows the light
SKY_DISCOUNT = 0.7  # share: of its say in the cast that the sky loses
COOL_BY_COLOUR = 0.3  # share: of a cool cast that is believed when no model finds the sky
WHITE = 0.07, 0.0  # cast: people like a white that is a little warm
ONE_GREY = 0.33, 0.06  # cast: how far colours that are one grey lie apart
SEARCH_WIDTHS = 2.5, 2.5, 2.5, 1, 1, 1  # times ONE_GREY: the window in each round of the search for grey
LIKELY = 1.6, 0.09  # cast: how far from white a light is likely to be
CUE_WEIGHTS = 0.95, 0.15  # weight: of each channel's white, and of its contrast, as cues to the cast
CUE_TOLERANCE = 0.55, 0.12  # cast: a cue this far from the greys counts half
BELIEVABLE = 0.85, 0.13  # cast: a stronger one is more likely the subject or the mood, as a lawn or a sunset is
CORRECTED = 1.05, 0.75  # share: of warmth and of greenness that is taken out where no face bears it out
SUNSET = (0.3, 0.65), (0.02, 0.1)  # warmth, share of the picture: ramps over which a sky is a sunset
SUNSET_KEPT = 0.9, 0.7  # share: of a sunset's cast, and of its exposure, that is left alone

# Exposure
TARGETS = 0.79, 0.47  # luma: a well-exposed picture's top and mean
TOP_WEIGHT = 0.7  # weight: of the top against the mean
LIGHTEST_ROOM = 0.85  # luma: the mean of a well-lit white room
BURNT = 0.94, 0.98  # luma: ramp over which a pixel is burnt out
BACKLIT = (0.04, 0.2), (0.7, 0.1)  # shares burnt out, log gains: at each, how much of the faces' lack is doubted
PLAINLY_BACKLIT = 0.45, 0.68  # log gain: ramp, of the faces' lack beyond the room's, over which that doubt goes
DARKENING = 0.25  # share: of an excess that is taken off, since a bright picture is often meant to be so
MOST_EXPOSURE = 0.8  # log gain: about two and a half stops
KNEE = 0.78  # level: above it a brightened picture is compressed, so that nothing new clips
MILD_CAST = 0.8, (0.88, 1.14)  # share, gains: of the way to an unrelated picture's white balance, and its limits
MILD_EXPOSURE = 0.6, 0.22  # share, log gain: of the way to its exposure, and the limit
SCENE_MIDDLE = 0.42  # gamma-encoded level: towards which a log picture's median is taken before it is judged
SCENE_SHARE = 0.8  # share: of that way
SCENE_GAINS = 0.2, 2.0  # gain: the least and most for that

# Whether to believe the room
ONE_SURFACE = 0.2, 0.06, 0.35  # warmth, greenness, log luma: pixels that are nearer than this are of one surface
VARIETY_COLOURS = 256  # colours: how many are compared with each other for that
PLAIN = 0.5, 0.35  # chance: ramp, of two pixels being of one surface, over which a room is varied enough
AGREED_LEVEL = 0.16  # log gain: a plain room that is this much darker than the faces is half believed
SLIGHT_CAST = 0.1, 0.04  # cast: on faces, one this strong is half taken out, and a plainer one wholly
AGREED_CAST = 0.085, 0.05  # cast: a plain room that is this far from the faces' light is half believed
VARIED_ROOM = 1.0  # times that: what a varied room is allowed on top
KNOWN = 0.8, 0.98  # share of the average: ramp over which the model has looked for long enough to have found any faces

# Faces
READABLE_FACE = 0.002, 0.02  # share of the picture: ramp over which faces are large enough to show eyes and shine
SURELY_THERE = 0.4  # presence: from which faces are gone by in full
SKIN_RANKS = 0.15  # rank: how far from a face's median luma its skin is read
FACE_WHITES = 0.01, 3  # share of a face, pixels: the whitest part that is read, and the least
BEYOND_WHITES = 0.9, 0.6  # times the way from skin to whites: how much further the light's level and its cast lie
MOST_SHINE = 0.75  # log ratio: whites that lead the skin by more are pure whites, with no skin left in them
WELL_LIT = 0.94  # level: what that gives for a well-lit face of any shade
MIDDLING_SKIN = 0.55  # luma: of well-lit skin of a middling shade
FACE_WHITE = 0.1, -0.03  # cast: what it gives in white light
FACE_DOUBT = 0.09, 0.055  # cast: how far that can be off
SKIN_CASTS = (0.3, -0.1), (0.75, -0.02)  # casts: healthy skin of any shade lies between these, and is never taken out
