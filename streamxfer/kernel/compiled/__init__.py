"""The code that Numba compiles. It is imported only when no cached machine code is found."""
