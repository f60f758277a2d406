"""The commands that grade no film: fitting a look, reflections and reports."""
