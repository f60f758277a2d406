"""Which channels of a file with layers and parts are its picture."""

from collections.abc import Sequence
from typing import NamedTuple

# What renderers call the finished picture.
_FINISHED = ("combined", "rgba", "rgb", "beauty", "finalimage", "composite", "image", "main", "c")
_SPELLED = {"red": "r", "green": "g", "blue": "b", "alpha": "a"}


class Layer(NamedTuple):
    part: int
    name: str
    # Red, green, blue and any alpha, by their numbers in the part.
    channels: list[int]


def layers_of(part: int, part_name: str, channel_names: Sequence[str]) -> list[Layer]:
    """A layer without all three colours is grey, from its luminance or its first channel."""
    grouped: dict[str, dict[str, int]] = {}
    for number, name in enumerate(channel_names):
        layer, _, letter = name.rpartition(".")
        grouped.setdefault(layer or part_name, {})[_SPELLED.get(letter.lower(), letter.lower())] = number
    found = []
    for name, own in grouped.items():
        grey = own.get("y", next(iter(own.values())))
        colours = [own[letter] for letter in "rgb"] if own.keys() >= set("rgb") else [grey] * 3
        found.append(Layer(part, name, colours + ([own["a"]] if own.get("a", grey) != grey else [])))
    return found


def picture_among(layers: Sequence[Layer]) -> Layer:
    def rank(layer: Layer) -> tuple[bool, int, bool]:
        names, word = ("", *_FINISHED), layer.name.rpartition(".")[2].lower()
        place = names.index(word) if word in names else len(names)
        # Blender's compositor gives a layer of its own, beside those that it is made from.
        return len(set(layer.channels)) < 3, place, not layer.name.lower().startswith("composite.")

    return min(layers, key=rank)
