"""The memory layout that Python writes and the compiled code reads."""

MAX_LANES = 16
# Pixels handled at a time: a few registers of this length stay in the first-level cache.
STRETCH = 640
# A register is four rows (red, green, blue, weight). The padding keeps rows out of each other's cache sets.
ROW = STRETCH + 48
REGISTER = 4 * ROW
# Register 0 is working space for a stage; pixels are loaded into register 1.
INPUT = 1

# A stage is STAGE_INTS of int64 and STAGE_FLOATS of float32. It applies its first matrix to the
# register SOURCE, then its function, and writes TARGET. A plane is a TABLE of POINTS rows,
# whose channels are PITCH floats apart.
OPERATION, SOURCE, TARGET, OTHER, GUIDE, TABLE, POINTS, PITCH, STAGE_INTS = range(9)
SECOND, THIRD, STAGE_FLOATS = 12, 24, 36
CLIP, LOG, EXP, POWER, ROLL_OFF, DIVIDE, CURVES, LUT, LUT_LUMA = range(9)
(
    ADD,
    MULTIPLY,
    FIRST_REGION,
    NEXT_REGION,
    NORMALISE,
    BLEND,
    BLEND_GUIDED,
    SHADE,
    SHADE_LUMA,
    GRAIN,
    GRAIN_LUMA,
    RENDER,
    UNRENDER,
    STORE,
) = range(9, 23)

# What one call computes: every component, or one side of a subsampled frame.
ALL, LUMA, CHROMA = range(3)
UINT8, UINT16, FLOAT32 = range(3)

# A picture is described by three addresses, three row strides in bytes, and these.
STRIDES, KIND, STEP, PICTURE_INTS = 3, 6, 7, 8
# A job is the source picture, the target picture, and these.
(
    MODE,
    WIDTH,
    HEIGHT,
    DOWN,
    INTS,
    FLOATS,
    AREA_LEFT,
    AREA_TOP,
    AREA_HEIGHT,
    LEFT,
    TOP,
    RIGHT,
    BOTTOM,
    SCRATCH,
) = range(2 * PICTURE_INTS, 2 * PICTURE_INTS + 14)
# The STORE stage's floats, after its matrix: the source's codes for black, the top code, the dither.
BLACK, PEAK, DITHER = SECOND, SECOND + 3, SECOND + 4
