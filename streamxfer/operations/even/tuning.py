"""The tuning of --even. Colours are gamma-encoded, from 0 to 1."""

CANDIDATES = 5  # shots: how many of the earlier ones that look most alike each is compared with
ALIGNED_CANDIDATES = 3  # shots: how many of those are searched for the very same spots
SAME_CAMERA = 0.008  # colour: shots of a scene that differ by less on average are from one camera
SAME_CAMERA_APART = 0.016  # colour: the same, for shots that share no spot and so are compared less exactly
WELL_SET = 2.0  # per log gain: how much a camera's lack of balance counts against it as its scene's standard
NUDGE = 0.3  # share: of the way to the edit's usual exposure and white balance that a scene is moved
NUDGE_REACH = 0.04, 0.08  # log gain: a difference in cast, and in exposure, beyond which it is taken as meant
POINTS = 17  # nodes: along each axis of a shot's table
