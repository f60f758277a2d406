"""The tuning of --like. Tones and tints are those of colour/oklab.py. A ramp is where it is 0, then where it is 1."""

# Measuring
SAMPLE_COLOURS = 3072  # colours: about how many of a picture are measured
RANK_EMPHASIS = 0.6  # exponent: of a rank's share of pixels, as its weight; below 1 the ends count for more
SKY_SHARES = 0.01, 0.06  # share of the picture: ramp over which a sky counts
SKY_IN_GROUND = 0.15  # weight: of the sky in the ground, which keeps that defined in a picture that is all sky
VISIBLE_TONES = 0.02, 0.22  # tone: ramp over which a colour is light enough to be seen
DARK_WEIGHT = 0.03  # weight: added to that ramp, so that the darkest colours still count
CLIPPED_WHITE = 0.93, 0.99, 0.9  # tone, tone, share: ramp to clipped white, and the say in the cast that it loses
NEARLY_GREY = 0.03  # tint: colours with less all count alike towards a cast
COLOURED = 0.01, 0.04  # tint: ramp over which a colour counts towards its hue's share of the picture
VOTING = 0.005, 0.03  # tint: ramp over which a colour votes for its zone's chief hue
LEAST_VOTE = 0.02  # weight: of every colour in its zone's chief tint, so that a grey zone has one
CHROMA_FLOOR = 0.25  # tone: added to a tone, so that a tint times the sum is about the chroma that the eye sees
HELD_CHROMAS = 0.005, 0.02  # chroma: ramp over which a colour shows its hue
HELD_SHARE = 0.03  # share of the picture: a hue that covers this much is held in full
HELD_DISTANCE = 0.3  # weight: of a change in held chroma, in the distance between two palettes
CONTENT_DISTANCE = 0.04  # share of full scale: the distance that a new sky, face or content adds
DARK_LEVEL = 0.3  # tone: a reference below it gives a dark picture, which the encoder is told

# How far to go. A reach is a share of the way: the usual one, and what is added if the reference's look is strong.
ALIKE = 0.25, 0.6  # cosine: ramp over which two pictures show the same kind of thing
LOW_KEY = 0.42, 0.25  # tone: ramp over which a reference is dark by its light
HIGH_KEY = 0.6, 0.75  # tone: ramp over which a reference is bright by its light
VIVID = 0.055, 0.08  # tint: ramp over which a reference's saturation is a look; few pictures reach it by chance
STRONG_CAST = 0.05, 0.12  # tint: ramp over which a reference's cast is a look
MONOCHROME = (0.008, 0.0055), (0.8, 0.3)  # tint, ratio: ramps to black and white, of its variety and over the source's
WEAK_EVIDENCE = 0.6  # weight: of a face or a vivid reference, as a reason to go further with tones and things
TONE_REACH = 0.65, 0.3  # reach: of the mid-tones
PALETTE_REACH = 0.65, 0.25  # reach: of each zone's chief hue
SATURATION_REACH = 0.75, 0.15  # reach: of saturation
TURN_REACH = 0.5, 0.5  # reach: of the turn of hues
THINGS_REACH = 0.15, 0.4  # reach: of the colours of the reference's objects
MOST_SATURATION = 1.45, 0.4  # gain: the most for saturation, and what a vivid reference adds to it

# Tone curves
END_REACH = 0.85  # share of the way: the least that black and white go
REACH_RANKS = 0, 0.15, 0.5, 0.85, 1  # rank: where the reach is full, the ends', the mid-tones' (twice) and the ends'
TONE_FLOORS = (0, 0.5, 0.92, 1), (0, 0.15, 0.285, 0.375)  # ranks, tones: nothing is dimmed below, so a night is visible
BRIGHTEST = 0.06, 1.7  # tone, gain: offset and slope of the most that a tone may become
MOST_LIFT = 0.05  # tone: how far black may be lifted
WHITE_SLOPE = 1.2  # times the picture's gain: the slope from its brightest tone up to white
END_WEIGHTS = 0.5, 0.12  # weight: of black and of white in the fit, where all ranks together weigh 1
GLINTS = 0.95, 1, 0.6  # rank, rank, share: ramp to the glints, and how much of their lost brightness they get back
GLINT_GAIN = 1.8  # times the median's gain: what glints are brought back towards
BROAD_WHITE = 0.96, (0.75, 0.9)  # rank, tones: ramp over which this rank is white, and so too broad to be a glint
NIGHT_LEVELS = 0.38, 0.3  # tone: ramp over which a reference is a night, in which broad whites are dimmed
BROAD_DIMMING = 0.65  # exponent: of the median's gain, as the gain of those whites
GAIN_OFFSET = 0.01  # tone: added to both levels of a gain, which steadies it near black
STIFFNESS = 1e-4  # weight: of a curve's bends in its fit
SLOPES = 0.8, 1.45  # slope: the least, before it is scaled by the two below, and the most
SLOPE_DIMMING = 1.1, -0.85  # exponent: of the picture's gain in the least slope, and its change in the bulk of tones
SLOPE_SHARE = 0.55, 0.62  # factor: of the least slope, and what the bulk of tones adds to it
BULK_RANKS = 0.06, 0.85  # rank: where the bulk of tones begins and ends
BULK_DARKEST = 0.16  # tone: the bulk begins no lower
BULK_FEATHER = 0.08, 0.05, 0.15  # tone: how far the bulk's edges spread below its start, above it, and above its end
ABOVE_BULK = 0.7  # share: how far all tones above the shadows count as the bulk
DIPS = 0.5, 0.65  # gain: the dips in the camera's exposure that a curve is tested with
DIP_DEEPENING = 1.03  # stops per stop: how much deeper a dip may be in the graded picture
DIP_VARIED = 0.14, 0.23, 0.55  # tone, tone, stops per stop: ramp of the range of tones that hides a dip, and its bonus
DIP_RANKS = 0.14, 0.86, 0.985  # rank: of the shadows, the lights and the glints, when a curve is flattened
DIP_ENDS = 0.3, 0.2  # share of the shadows, tone above the lights: where flattening fades out, and over at least what
DIP_OFFSET = 0.004  # share of full scale: added to levels before stops are counted

# Tints
LEAVES = 128, 0.4  # Oklab degrees, weight: green, and its weight in a cast, since it is leaves and hardly ever light
MOST_TURN = 0.2  # radians: how far a hue may be turned towards the reference's
HUE_SPREAD = 0.6  # radians: the deviation within which hues attract one another
LEAST_MASS = 0.01  # share of the picture: added to each hue's, so that rare hues attract little
STEEPEST_CAST = 0.3  # tint per tone: the fastest change of a cast; any faster, and shading turns into mottling
CAST_BLUR = 3.0  # 64ths of the tone scale: the deviation over which a cast is smoothed
PURE = 0.1, 0.17  # tint: ramp over which a colour is so pure that a light changes little of it
PURE_SPARED = 0.6  # share: of the change of cast that pure colours are spared
GAIN_HALVED = 0.15  # tint: a colour this vivid gets half of a boost in saturation
SATURATION_OFFSETS = 0.01, 0.0012  # tint: added to both sides of the ratio of saturations, overall and by hue
LEAST_SATURATION = 0.4  # gain: the least for the whole picture's saturation
HUE_GAINS = 0.6, 1.25  # gain: the least and most for one hue's saturation, on top of the picture's
HUE_EXCESS = 0.05  # gain: how far one hue may pass MOST_SATURATION
OWN_HUE = 0.5, 0.9, 1.25  # share, share, gain: ramp of a tint that lies along its new hue, and the gain then allowed
FOREIGN_TINT = 0.012  # tint: allowed beyond what the reference holds of a hue
FOREIGN_CUT = 0.8  # share: of any further excess that is taken off
UNTINTED_ENDS = 0.08, 0.92  # tone: below the first and above the second, a new tint fades out

# Faces
FACE_DARKEST = 0.61, 0.88, 0.33  # gain, gain, tone: the least for any face, and for one that would end below the tone
FACE_BRIGHTEST = 1.05, 1.2, 0.74  # gain, gain, tone: the most for any face, and for one that stays below the tone
FACE_UNMOVED = 0.04  # tone: a curve that moves a face by less is hardly eased, which would undo all of it
FACE_TURNS = -0.34, 0.22  # radians: how far a face's hue may turn to red and to yellow
FACE_GAINS = 0.55, 1.48  # gain: the least and most for a face's chroma
WARM_LIGHT = 0.06, 0.125, 0.095  # tint: ramp over which a face is warmly lit, and what the palest skin may then take
PALE_SKIN = 0.07, 0.03, 0.55  # tint, tint, share: ramp to pale skin, and how much of those limits it loses
GREY_SKIN = 0.045, 0.025, 0.55  # tint, tint, share: ramp to skin so grey that every colour takes this much of its fix
SHADED_SKIN = 0.6  # share: of a face's tint that skin keeps in shade or under a beard
SKIN_RADIUS = 0.033  # tint: the least radius of the colours that count as skin
HAIR_RADIUS = 1.7  # times skin's radius: that of hair and lips, which go half of the way

# Sky and water
SKY_REACH = 0.71, 0.24  # reach: of the sky's tones, chief hues and turn of hues
SKY_SATURATION = 0.9  # share of the way: that the sky's saturation goes
SKY_THINGS = 0.4  # share of the sky's reach: for the colours of the reference's clouds
SKY_DARKEST = 0.52, 0.1  # times the ground's curve, tone: the sky stays above both, or its matte's edge is a halo
SKY_BRIGHTEST = 0.05, 1.7  # tone, gain: offset and slope of the sky's upper limit, against the ground's curve
SKY_SLOPES = 0.35, 0.55, 1.35  # slope: the least for each unit of gain, what dimming adds to that, and the most
SKY_END_WEIGHTS = 0.3, 0.15  # weight: of black and of twigs in the fit of the sky's curve
TWIG_TONE = 0.4  # share of the sky's darkest tone: that of a branch or a wire in it
TWIG_DIMMING = 0.7  # exponent: of the sky's gain over the ground's, as the gain of twigs
SKY_TINTED = 0.015, 0.35, 0.9  # rank, share, share: the sky's darkest tone, and the ramp below it to the sky's tint
WATER_SHARE = 0.5  # share: of the sky's new tint that ground of the sky's colour takes
WATER_WITH_FACES = 0.7  # share: of that which is given up when there are faces
WATER_RADIUS = 0.02, 1.5  # tint, times the sky's variety: their sum is the radius of the sky's colours
WATER_DARKEST = 0.04, 0.45  # rank, share: the sky's dark tone, and the share of it below which nothing is water
