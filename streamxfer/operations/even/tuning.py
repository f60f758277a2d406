"""The tuning of --even. Colours are gamma-encoded, from 0 to 1."""

CANDIDATES = 5  # shots: how many of the earlier ones that look most alike each is compared with
ALIGNED_CANDIDATES = 3  # shots: how many of those are searched for the very same spots
SAME_SCENE = 0.75  # cosine: stricter than that of --match, as no user has said that two shots belong together
SAME_VIEW = 0.97  # cosine: shots of one camera that are this alike show the same view
SAME_CAMERA = 0.01  # colour: shots of a scene that differ by less on average are from one camera
FAULTS = 3.0, 9.0, 1.5  # log seconds per log gain: what warmth, greenness and exposure cost a camera as the standard
NUDGE = 0.3  # share: of the way to the edit's usual exposure and white balance that a scene is moved
NUDGE_REACH = 0.04, 0.08  # log gain: a difference in cast, and in exposure, beyond which it is taken as meant
POINTS = 17  # nodes: along each axis of a shot's table
