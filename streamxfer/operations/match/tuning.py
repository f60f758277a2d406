"""The tuning of --match. Colours are gamma-encoded, from 0 to 1. A ramp is where it is 0, then where it is 1."""

# Choosing a view
SAME_SCENE = 0.71  # cosine: pictures whose best patches are this alike show one scene
BEST_PATCHES = 12  # patches: how many of the best matches that is judged by
BARE = 0.05, 0.1  # ratio, luma: a patch with less range over its mean luma and this offset is bare, in part
BARE_DISCOUNT = 0.1  # cosine: how much less alike a wholly bare patch counts
LEAST_FACE = 2  # patches: fewer are no face to go by
SKIN_TOLERANCE = 0.06  # colour over luma: a fit that takes skin further than this from the reference's is of two places
CANDIDATES = 3  # views: how many of the likeliest are tried
NEARLY_AS_GOOD = 0.04  # cosine: views this close to the best have their patches pooled

# Aligning overlapping views
STRETCH_RANKS = 0.01, 0.99  # rank: the lumas that are stretched to black and white before keypoints are sought
LEAST_RANGE = 0.01  # luma: a picture with less between those has no keypoints
KEYPOINT_CONTRAST = 0.018  # luma: SIFT's threshold on the difference of Gaussians, times its three layers
MOST_KEYPOINTS = 1000  # keypoints: how many of the largest are kept
MATCH_RATIO = 0.85  # ratio: the most for the distance of the best descriptor over that of the second best
PLACE_TOLERANCE = 3.0  # pixels: how far a keypoint may lie from where an alignment puts it
SIZE_TOLERANCE = 0.4  # log ratio: how far its change of size may differ from the zoom
LEAST_SUPPORT = 5, 10, 24  # keypoints: must agree for a similarity, an affine and a projective map; 3 do by chance
MISFIT_BLUR = 1.5  # pixels of the coarser picture: the blur that forgives a small misfit
SAMPLE_STEP = 1.6  # deviations of that blur: how far apart pairs are taken
CORRELATION_BLUR = 2.5  # samples: the deviation of the window in which the two pictures are correlated
CORRELATION_NOISE = 0.012  # luma: a window that deviates less is flat
EDGE_SLOPE = 0.04  # luma per sample: a pair on such an edge counts half
OPAQUE = 0.99  # weight: a spot or a patch with less lies too near something transparent
LEAST_OVERLAP = 0.08  # share of either picture: a smaller overlap shows too few of its colours

# Fitting to the same spots. A prior is the deviation that a part of the change is expected to have.
ROBUST_ROUNDS = 4  # rounds: of fitting and then discounting outliers
OUTLIER_MISS = 2.5, 0.004  # times the median miss, colour: a pair that misses by their sum counts a quarter
MOVED_MISS = 1.5, 0.04  # times the median miss, colour: the same, for the miss from one matrix
PAIR_NOISE = 0.02  # colour: the error of one pair
MOST_PAIRS = 15  # pairs: the most that one bin of colours counts as
LUMA_PRIORS = 0.2, 0.05, 0.1  # prior: of a gain, an offset and a curve
CHROMA_PRIORS = 0.4, 0.15  # prior: of a matrix, and of its change with the tone
CURVE_WIDTH = 0.27  # luma: the length scale of that curve and that change
FREE_PRIOR = 0.03, 0.3  # prior, colour: of any other change, and its length scale
SATURATION_PRIOR = 1e-4  # chroma squared: the weight of leaving saturation as it is
GREY_CHROMA = 0.003  # colour: a reference with less chroma is grey, and pairs that differ by less are equal
MOST_SATURATION = 1.5  # gain: the most for saturation

# Fitting to the same kind of thing
SAMPLE_COLOURS = 512  # colours: how many of a view a fit is judged on
PATCH_ROUNDS = 4  # rounds: of pairing and fitting, each of which sharpens the other
PATCH_PAIRS = 1200  # pairs of patches: how many of the best are fitted to
TEMPERATURE = 0.04  # cosine: a difference that makes a match e times as likely
COLOUR_FALLOFF = 0.048, 2.6  # colour, exponent: how a match's odds fall with its distance from the last round's grade
LEAST_COSINE = 0.2  # cosine: patches that are less alike are no pair
PAIR_POWERS = 0.4, 1.6  # exponent: of mutual choice and of likeness, in a pair's weight
TONE_PRIORS = 0.12, 0.03, 0.03, 0.3  # prior: of the tones' gain, offset and curve; then the curve's length in luma
TONE_NOISE = 0.07  # luma: the error of one quantile
TINT_PRIORS = 0.085, 0.0, 0.06, 0.35  # prior: of the tint's gain, offset and curve; then the curve's length in luma
TINT_NOISE = 0.012  # chroma: the error of the whole picture's mean tint
RATIO_OFFSETS = 0.02, 0.01, 0.002  # colour: steady the ratios of lumas, of varieties, and of varieties for monochrome
SATURATION_RATIOS = 0.4, 1.8  # ratio: the least and most of the varieties that is believed
SATURATION_REACH = 0.6  # exponent: of that ratio, as the gain of saturation
MONOCHROME = (0.012, 0.005), (0.3, 0.1)  # chroma, ratio: ramps to black and white, of its variety and over the source's

# Fitting to the same person
SITTER_REACH = 1.5, 1.1, 2.4  # faces: how far a head and shoulders reach from the face's middle, aside, up and down
SITTER_LOOKS = 2  # looks: of cutting them out, each by the face that the one before has found
FACE_PATCHES = 4.0  # patches: how many lie across a face that is cut out
LEAST_FACE_PIXELS = 16  # pixels of the key picture: a smaller face tells nobody from another
SAME_PERSON = 0.7  # cosine: of the patches of two sitters and their nearest, on average; lookalikes reach it too
PART_PAIRS = 800  # pairs of colours: how many of the best of skin, of what is worn and of the place are fitted to
CAMERA_PRIORS = 0.3, 0.15, 0.12, 0.15, 0.015  # prior, in logs: of exposure, cast, gamma and saturation; then of black
WALL_PRIORS = 0.3, 0.15, 0.04, 0.04, 0.005  # prior: the same, where only the backgrounds are fitted to
CAMERA_NOISE = 0.06, 0.015, 40  # luma, chroma: a pair that misses by that counts half; pairs: what all count as
MOST_MISFIT = 0.035, 0.02  # luma, chroma: skin that is further from what hair, clothes and wall foretell is another's
SAME_LIGHT = 0.05, 0.015  # luma, chroma: backgrounds that differ by less leave nothing for a person to explain
SURE_SUPPORT = 24  # keypoints: fewer also agree between two faces, or between one and its mirror image
STRANGERS_BARE_DISCOUNT = 0.6  # cosine: BARE_DISCOUNT, where the two pictures show different people
