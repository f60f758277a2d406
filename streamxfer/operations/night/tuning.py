"""The tuning of day for night. Levels are gamma-encoded, from 0 to 1. A ramp is where it is 0, then where it is 1."""

# The ground. Its key is the mean of its darker part, and `level` is the recipe's.
KEY_RANKS = 0.15, 0.75  # rank: the lumas whose mean is the key
LOWEST_KEY = 0.16  # luma: a ground with a lower key is night already, and is not lifted any further
SPREAD_RANKS = 0.1, 0.92  # rank: the shadows and highlights whose ratio is a picture's spread
DEEPEST_SHADOW = 0.1  # share of the key: the shadows count as no darker
USUAL_SPREAD = 2.0, 0.1, 0.35  # log₂, log₂, exponent: a sunlit spread, an offset to a picture's, their ratio's power
CONTRAST_GAINS = 0.85, 1.25  # gain: the least and most that this gives to the recipe's contrast
LOWEST_CEILING = 1.2  # times `level`: highlights are compressed towards no less
BRIGHTEST_MEAN = 1.15  # times `level`: the most for the mean, or a bright picture with deep shadows would be dusk
RODS = 0.12, 0.62, 0.26  # weight: of gamma-encoded red, green and blue for rods, which are nearly blind to red
CHROMA_FLOOR = 0.08  # luma: added under the chroma, so that noise in the blacks is no strong colour
MOONLIT = 0.4, 2.6  # times `level`: ramp from the colour of shade to that of the light
FACE_LEVELS = 1.9, 2.4  # times `level`: where middling skin ends at least, and at most
FACE_LIFT = 2.2  # gain: the most that it is lifted for that
FACE_COLOUR = 0.45  # share: of the rods' loss of colour that a face is spared
SKIN_RADIUS = 0.9, 0.04  # share of a face's tint, tint: the larger is the radius of the colours that count as skin
SKIN_TONES = 0.5, 0.1  # tone above a face's: ramp over which a colour is dark enough to be skin
DISTANCE = 0.4, 0.04  # weight: of a change of levels, and of a new sky or face, in the distance between two grades

# People under a key light
PEOPLE_SHARES = 0.002, 0.015  # share of the picture: ramp over which they count
PEOPLE_LEFT_OUT = 0.8  # share: of their weight that the ground's lumas lack
OWN_EXPOSURE = 0.45, 0.5, 3.0  # exponent, times the key: how far they are exposed for themselves, and within what
DARKER_PEOPLE = 0.35, 1.0  # times the key: their mean, at the two ends of the next two
KEY_CONTRAST = 0.8, 1.0  # times the recipe's: their contrast
KEY_CEILING = 2.6, 3.6  # times `level`: what their highlights near; low if those are more likely of the ground behind
KEY_COLOUR = 0.45  # share: of the rods' loss of colour that they are spared
KEY_WHITENESS = (
    (0.25, 0.05, 0),
    (0.4, 0.22, 0),
)  # shares: of the way from its light to white, in their darks and lights
KEY_SKIN = 0.3  # share: of a face's lift that their skin gets
LEAST_PRESENCE = 0.01  # share: under which animals get no table
ANIMAL_LIFT = 3.0, 0.6  # times `level`, exponent: the tone towards which their darks are lifted, and how far

# Stars
STARS = 170  # stars: in an area of the picture's size
STAR_RADIUS = 0.0018, 1.6  # share of the shorter side, pixels: a star's radius, and the least that it is drawn with
STAR_LEVELS = 0.16, 1.0, 3.5  # weight, weight, exponent: of the faintest and the brightest, and how rare those are
STARRIEST = 1.8  # factor: of those weights at an amount of 1; it goes with the amount's square
STAR_BLUR = 0.02, 0.45  # shorter sides a second, share: at this speed they are blurred to this of their brightness
STARRY = 1.5, (0.6, 0.95)  # cells, share: the blur of clear sky, and the ramp to stars; so none is at a cloud or a roof

# The ground in a `night` table, which has no mask to measure by
BASIC_KEY_RANKS = 0.1, 0.55  # rank: the lumas whose mean is the key, low so that the amount of sky does not move it
BASIC_LOWEST_KEY = 0.68, 0.1  # share of the mean, luma: the least for the key, against the light and in a night
BASIC_CONTRAST_GAINS = 0.9, 1.35  # gain: as CONTRAST_GAINS
BASIC_BRIGHTEST_MEAN = 1.3  # times `level`: as BRIGHTEST_MEAN
BASIC_RODS = 0.03, 0.66, 0.31  # weight: of linear red, green and blue for rods

# Sky and water
SKY_SHARES = 0.005, 0.04  # share of the picture: ramp over which a sky counts
SKY_LEFT_OUT = 0.97  # share: of the sky's weight that the ground's lumas lack; the rest defines them if all is sky
SKY_KEY = 0.4, 0.85, 0.35  # rank, rank, luma: the lumas whose mean is the sky's key, and the least for it
USUAL_SKY_STOPS = 1.7  # stops: pulled down by this, the sky ends at the recipe's `sky_level`
SKY_SHOULDER = 0.8  # exponent: of the sky's lumas above its key
CLOUD = 0.02, 0.6, 1.0  # level, ratio, ratio: an offset to blue, and the ramp of red over blue to a cloud
CLOUD_LIGHT = 0.45  # share: of the light's colour that clouds take
TWIG = 0.8, 0.3  # share of the sky's dark luma: ramp over which a colour is a branch or a wire in it
LUMA_OFFSET = 0.01  # luma: added to the sky's before anything is compared with it
SKY_COLOURED = 1.8, 0.022, 0.25  # gain, tint, share: the sky's colours reach this times its tint, within this radius
SKY_LIGHT = 0.6, 0.95  # share of the sky's dark luma: ramp over which a colour is light enough to be sky
MISSED_SKY = 0.93  # share of the sky's level: for colours like it at the skyline, which the matte may have missed
WATER = 0.75, 0.85  # share: of the sky's grade that sky-blue ground takes, and of the sky's level
BLUE_DEGREES = 245  # Oklab hue: of a clear sky
BLUE = (0.005, 0.03), (0.005, 0.065), (0.25, 0.9)  # tint, tint, cosine: ramps to a blue sky, blue water, and its hue

# Twilight. A grade is a gain, a saturation, and the colours of its darks and of its lights.
SUNDOWN_GROUND = 0.8, 0.95, (0.98, 0.92, 1.0), (1.24, 0.96, 0.72)  # grade: of the ground in the last of the sun
SUNDOWN_SKY = 0.74, 0.6, (0.98, 0.88, 1.02), (1.34, 0.95, 0.68)  # grade: of the sky then
BLUE_HOUR_GROUND = 0.5, 0.6, (0.74, 0.86, 1.28), (0.98, 0.88, 1.12)  # grade: of the ground after sunset
BLUE_HOUR_SKY = 0.46, 0.35, (0.62, 0.8, 1.42), (1.14, 0.84, 1.08)  # grade: of the sky then
TWILIGHT_DARKS = 0.75  # gain: of black against white's, which adds contrast
SUNLIT_GROUND = 0.8, 0.05, (0.25, 1.1)  # rank, luma, ramp: the ground's lights, an offset, and the ramp in their shares
SUNLIT_SKY = 0.55, 1.05  # share of the sky's bright luma: ramp from its darks to its lights

# Shading by place
SKYLINE_REACH = 0.085  # share of the shorter side: the deviation over which the ground darkens towards the sky
SKYLINE = 0.005, 0.25  # blurred mask: ramp to the silhouette
MAY_BE_SKY = 0.25, 0.75  # share of that silhouette: ramp to where the ground may be sky
HIGH_GROUND = 1.5, 2.0, 0.8  # rows, rows, share: sky below a row that makes it skyline, its blur, and how far it does
ZENITH_HEIGHT = 0.25  # share of the height: the scale over which the sky darkens upwards
SKY_EDGES = 0.1, 2.5, 0.03, 0.92  # mask, rows, share, share: offset, blur and ramp of edges; how far they slow that
POOL = (0.68, 0.48), (0.72, 0.62)  # places, down and across: the middle of the moonlight, and its radii
FALL_OFF = 1.15, 0.42, (0.1, 1.15)  # gain, gain, radii: in its middle and far outside it, and the ramp between them
EVEN_AROUND_PEOPLE = 0.17, (0.0, 0.07)  # share of the shorter side, mask: their blur, and the ramp to an even light
CLOSE_PEOPLE = 0.03, 0.1  # share of the picture: ramp over which people are so large that the silhouette is even
SKY_BEHIND = 0.0, 0.15  # share of the picture: ramp of the sky over which all the ground then takes it
BEHIND_PEOPLE = 0.85  # gain: the most for that light, so that they stand out

# Lights. Lengths are shares of the picture's shorter side.
AROUND_A_LAMP = 1.4, 0.012  # radii, length: how far from its middle pixels may be of a lamp, and a margin
DISC = 1.0, 0.75  # radii: ramp in from the edge of that
MOON = 0.036  # length: the moon's largest radius
LAMP_COLOURS = (0.95, 0.93, 0.88), (1, 0.2, 0.16), (0.2, 1, 0.65), (0.86, 0.9, 0.95)  # colours: white, red, green, moon
DUSK = 0.3  # strength: from which practicals come on
SWITCH = 0.02  # rank: over which one comes on
DIGITS = 37, 211, 613, 1009  # factors: of its rank, for a window's warmth, its strength and its lamp's place
WARMTHS = (0, 1, 0.68, 0.34), (0.8, 1, 0.88, 0.66), (0.9, 1, 0.97, 0.88), (1, 0.85, 0.95, 1)  # share, colour: of rooms
STRENGTHS = (0, 0.25, 1), (0.5, 0.95, 1.3)  # shares, weights: of windows, at their lamps
ROOM_FALL_OFF = 0.25  # factor: of the squared distance from the lamp, in half widths
GLASS = 0.3, 0.8  # level, ratio: the least span of a window's key, and that span over the wall's lead on the glass
BARE_GLASS = 0.045  # level: a large window whose glass varies by less gets bars
PANE = 0.48  # share: of its width and height that each pane then takes
POINT = 0.005, 2.4, 1.5  # length, pixels, gain: a far light's radius, the least that is drawn, and its weight
TAIL_KEY = 5, -2.5, -2.5, -0.25  # gains, offset: of a tail lamp's key
TAIL_COLOUR = 1, 0.16, 0.1  # colour: of a tail lamp
GLOW_EXPONENT = 0.7  # exponent: of a light's area, in the glow that it gives
# The wide one takes gain off, as an eye that sees a light sees the walls darker.
BLOOMS = (0.012, 0.7, 2.0), (0.07, 0.2, -4.5)  # length, gains: a tight halo and a wide veil, in the air and on walls
BRIGHTEST_GLOW = 0.3, 0.5  # level, share: what red and green together, and the change of gain, are compressed towards
