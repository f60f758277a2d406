"""The tuning of --ref. Levels are gamma-encoded, from 0 to 1."""

# Guards, which keep a flat or grey source from turning into coloured noise. --textbook has none.
MAX_GAIN = 3.0  # gain: how much a method may stretch any direction of colour space
NOISE_VARIANCE = (1.5 / 255) ** 2  # level squared: added to every variance in RGB; about that of decent 8-bit video
HIST_LEAST_SLOPE = 0.12  # slope: a flatter curve wipes out detail
HIST_BLUR_CODES = 10.0  # 8-bit codes: smooths each channel's bumps, which would show as coloured bands
IDT_STRETCH = 1.5  # times MAX_GAIN: idt may stretch more, because it bends only where there are colours

# Fitting, and following the footage
SETTLED = 0.005  # deviations: statistics that moved less are not solved again
PCCM_TURN = 0.05  # radians per second: the most, since near equal eigenvalues the axes and colours would spin freely
IDT_REACH = 3.2  # deviations: from the source's mean to the edge of the lattice
IDT_BLURS = 1.6, 1.3, 1.1, 0.9, 0.8, 0.8, 0.8, 0.8  # cells: the blur of each round; under about 0.7 gradients kink
IDT_EXTRA_STEP = 0.05  # level: a step is lengthened by half of at most this
IDT_FEW_SAMPLES = 0.02  # samples: where fewer are near a node, its displacement fades out
IDT_FINEST_VARIANCE = (10 / 255) ** 2  # level squared: added before whitening, so the lattice is no finer than noise
IDT_REFIT_SECONDS = 0.33  # seconds: between two fits
IDT_BLEND_SECONDS = 1.5  # seconds: over which a new fit is blended in

# Swatches and warnings
SWATCH_LEAST_DEVIATION = 6 / 255  # level: so that a flat swatch still has a neighbourhood
SWATCH_KNOWN = 2.5  # deviations: how far around a swatch its own transfer acts
SWATCH_STRANGE = 7.0  # deviations: a colour further from every swatch keeps its hue, and takes only their brightness
SWATCH_GAIN = 0.02, 1.5  # luma, gain: an offset that steadies that brightness near black, and the most for it
SWATCH_LOST = 0.05  # share of its first members: below which a swatch's cluster waits where it is
SWATCH_SPREAD = 6.0  # squared deviations: how far around a swatch colours count as its members
NEARLY_BLACK = 0.8, 0.11  # share of the picture, tone: it is nearly black if so much of it is darker than this
GREY_CHROMA = 0.035  # chroma: a colour with less is still grey
FOREIGN_CHROMA = 0.02  # chroma: this far past the reference's, a colour plainly shows
SPOILT_SHARE = 0.12  # share of the picture: more greys than this with a foreign colour earn a warning
HELD = (
    0.45,
    0.98,
)  # radians, rank: a reference holds a hue, this wide, up to the chroma of this rank among all its colours
