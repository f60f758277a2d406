"""Every other kind of LUT, sampled through OpenColorIO."""

import numpy as np

from streamxfer.base.errors import StreamxferError, first_line
from streamxfer.base.files import require_file
from streamxfer.base.names import Name
from streamxfer.colour.lut import Lut, Table
from streamxfer.colour.transform import Array, lattice
from streamxfer.formats.text import over_limit
from streamxfer.kernel.baking import usual_colours

SUFFIXES = (
    ".clf",
    ".ctf",
    ".csp",
    ".spi1d",
    ".spi3d",
    ".spimtx",
    ".look",
    ".itx",
    ".lut",
    ".mga",
    ".m3d",
    ".cub",
    ".vf",
)
_LIMIT_BYTES = 64 << 20
# Cube sizes whose nodes fall on whole 8-bit codes. The smallest one that is within the tolerance is used.
_POINTS, _TOLERANCE = (18, 52, 86), 0.5 / 255


def read_through_ocio(path: Name) -> Lut:
    try:
        import PyOpenColorIO as ocio
    except ImportError:
        raise StreamxferError(
            f"{path}: this kind of LUT needs OpenColorIO; run `pip install 'streamxfer[ocio]'`, or export it as .cube"
        ) from None
    file = require_file(path).absolute()
    if file.stat().st_size > _LIMIT_BYTES:
        raise over_limit(path, _LIMIT_BYTES)
    try:
        ocio.SetLoggingLevel(ocio.LOGGING_LEVEL_NONE)
        # OpenColorIO caches files by name. The empty Context keeps it from expanding $ or % in a name.
        ocio.ClearAllCaches()
        transform = ocio.FileTransform(str(file), interpolation=ocio.INTERP_BEST)
        processor = ocio.Config.CreateRaw().getProcessor(ocio.Context(), transform, ocio.TRANSFORM_DIR_FORWARD)
    except (ocio.Exception, ocio.ExceptionMissingFile, UnicodeError, TypeError) as error:
        raise StreamxferError(
            f"{path}: OpenColorIO cannot read it ({first_line(error)[-160:]}); export it again"
        ) from None
    apply = processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_LOSSLESS).applyRGB

    def through(colours: Array) -> Array:
        apply(copy := np.array(colours, np.float32, order="C"))
        return np.nan_to_num(copy).clip(-16, 16).astype(float).round(6)

    if not processor.hasChannelCrosstalk():
        return Lut((Table(through(np.linspace(0, 1, 4081)[:, None].repeat(3, axis=1))),))
    wanted = through(usual_colours()).clip(0, 1)
    for points in _POINTS:
        lut = Lut((Table(through(lattice(points))),))
        if np.abs(lut.transform()(usual_colours()).clip(0, 1) - wanted).max() <= _TOLERANCE:
            break
    return lut
