"""Reading and writing registers, through the matrix that each stage begins with."""

from streamxfer.kernel.compiled.simd import Pointer, Vector, at_least, at_most, inline, load, store
from streamxfer.kernel.layout import ROW

Colour = tuple[Vector, Vector, Vector]
Row = tuple[float, float, float, float]
Matrix = tuple[Row, Row, Row]

# Adding this rounds a float32 to a whole number, and leaves that number in its low bits.
ROUNDER = 1.5 * 2**23


@inline
def row_at(numbers: Pointer, start: int) -> Row:
    return numbers[start], numbers[start + 1], numbers[start + 2], numbers[start + 3]


@inline
def matrix_at(numbers: Pointer, start: int) -> Matrix:
    return row_at(numbers, start), row_at(numbers, start + 4), row_at(numbers, start + 8)


@inline
def dot(row: Row, register: Pointer, i: int) -> Vector:
    partial = load(register, i) * row[0] + row[3]
    return load(register, 2 * ROW + i) * row[2] + (load(register, ROW + i) * row[1] + partial)


@inline
def read(matrix: Matrix, register: Pointer, i: int) -> Colour:
    return dot(matrix[0], register, i), dot(matrix[1], register, i), dot(matrix[2], register, i)


@inline
def write(register: Pointer, i: int, red: Vector, green: Vector, blue: Vector) -> None:
    store(register, i, red)
    store(register, ROW + i, green)
    store(register, 2 * ROW + i, blue)


@inline
def clamp(x: Vector, low: float, high: float) -> Vector:
    return at_most(at_least(x, low), high)
