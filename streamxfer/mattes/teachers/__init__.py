"""How a mask is found in one picture."""
