"""The maths of --like: a picture's light and mood are measured apart from its content, and given to another."""
