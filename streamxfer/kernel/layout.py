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
SECOND, STAGE_FLOATS = 12, 24
CLIP, LOG, EXP, POWER, ROLL_OFF, DIVIDE, CURVES, LUT, LUT_LUMA = range(9)
ADD, MULTIPLY, FIRST_REGION, NEXT_REGION, NORMALISE, RENDER, UNRENDER, AFFINE, CHROMA_GAIN = range(9, 18)
WEIGH, WEIGH_GUIDED, BLEND, BLEND_LUMA, SHADE, SHADE_LUMA, ILLUMINATE, SPRITES, GRAIN, GRAIN_LUMA = range(18, 28)
# Each of the first three may stand in for the POINTS stages that follow it.
UNLESS_FULL, UNLESS_EMPTY, CELLS, STORE = range(28, 32)
# After its weights, a matte's register has the least and the greatest of them.
LEAST, GREATEST = ROW, ROW + 1

# A table of sprites begins with where the records of each of so many bands begin, and where the last one's end. A
# record has its box, the matrix from the area to its square, its key, its colour, and where its tile begins.
# The stage's POINTS are a tile's side, its GUIDE is the area's width, and its PITCH the number of rows that it changes.
SPRITE_BANDS = 64
SPRITE_BOX, SPRITE_MATRIX, SPRITE_KEY, SPRITE_COLOUR, SPRITE_TILE, SPRITE_FLOATS = 0, 4, 10, 14, 17, 18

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
    CELL_TABLES,
) = range(2 * PICTURE_INTS, 2 * PICTURE_INTS + 15)
# The STORE stage's floats, after its matrix: the source's codes for black, the top code, the dither, and the luma up to
# which that is regular.
BLACK, PEAK, DITHER, DARK = SECOND, SECOND + 3, SECOND + 4, SECOND + 5

# A table of cells has a column along luma for each pair of chroma cells. A job lists its tables, and a CELLS stage's
# PITCH is the place of its own in that list.
CELLS_ACROSS, CELL_COLUMN, MOST_CELL_TABLES = 65, 80, 6
CELL_COLUMNS = CELLS_ACROSS**2
CELL_LIFT = 2048.0
# The stage's floats: a cell's side in codes, the number of black's, how far off a plane may be, and the range of
# components that its Transform gives.
CELL_STEP, CELL_DARKEST, CELL_TOLERANCE, CELL_FIRST, CELL_END = range(SECOND, SECOND + 5)
