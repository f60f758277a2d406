import numpy as np

import streamxfer as sx
from streamxfer.looks.look import matte_look
from tests.support import matrix_look


def shown(only, **options):
    return matte_look(matrix_look(only=only, **options))


def weights(only, pixels, **options):
    """The matte of a picture, from 0 to 1."""
    return sx.Grader(shown(only, **options))(np.asarray(pixels, np.float32))[..., 0]


def grey(width, height):
    return np.full((height, width, 3), 0.5, np.float32)


def centres(width, height):
    """Of the pixels, in shares of the picture."""
    return np.meshgrid((np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height)
