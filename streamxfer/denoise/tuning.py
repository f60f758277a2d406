"""The tuning of --denoise. Codes are those of 8 bits. A ramp is where it is 0, then where it is 1."""

# Measuring
PATCHES = 11, 18  # patches: down and across a plane, in which its noise is measured
MEASURED_SECONDS = 0.2  # seconds: after which it is measured again
QUIET_RANK = 0.3  # rank: of the patch that stands for the noise
QUIET_SHARE = 0.75  # share: of the mean variance that such a patch has
CLIPPED = 0.075, 0.91  # share of white: a flat patch beyond these is a bar or is burnt out, and says nothing
NOISY = 0.9, 1.7  # codes: ramp of the deviation over which `auto` comes in
STILL_NOISY = 1.6, 2.6  # codes: the same with no frame before, when texture can pass for noise
OVER_FINEST = 1.5, 6.0  # times the variance of its finest detail: the most for noise, with no frame before and with one
MOST_CODES = 8.0  # codes: the deviation that an amount of 1 takes out
CLUMPING = 0.11, 0.7  # share: of the noise's variance that a mean of nine keeps, at the least and the most

# Filtering
MEMORY_SECONDS = 0.45  # seconds: the time constant where nothing moves
LEAD_SECONDS = 1.0  # seconds: of the footage before a seek that go through first
JOIN_LEAD_SECONDS = 4.0  # seconds: the same before a chunk, which must leave no trace of where it began
LONGEST_STEP_SECONDS = 0.3  # seconds: after a longer gap it begins afresh
CUT_GAIN = 0.72  # share: a frame that is new by more than this, on average, is a cut
PIXEL = 9.0, 0.15  # times the noise, weight: from where a neighbourhood has changed, and how fast that counts
BLOCK = 1.1, 1.5  # times the noise, weight: the same for a block
ALIKE = 12.0, 30.0  # variances: neighbours within this are smoothed, in luma and in chroma
YOUNG = 0.35, 0.2  # share: of new picture from which smoothing is full, in luma and in chroma
REACHES = 1, 3  # samples: between neighbours, in luma and in chroma
AFRESH = ((1, 1.0), (2, 0.12)), ((1, 1.0), (2, 0.4), (4, 0.12))  # samples, share of variance: passes with no past
FLOW_EFFORT = 7, 5  # pixels, count: between the patches of optical flow, and its steps for each
FINE_FLOW_ROWS = 600  # rows: up to which a frame leaves time to find motion at that copy's full size, not half
FLOW_ROWS = 270  # rows: at most, of the copy in which motion is found
