"""ASC CDL: a slope, an offset and a power for each channel, and then a saturation."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.lut import Lut, Table
from streamxfer.colour.spaces import saturation_matrix
from streamxfer.colour.transform import Array, Lut3D, lattice
from streamxfer.formats.tables import number
from streamxfer.formats.text import plain, without_xml_declaration

LIMIT_BYTES = 1 << 20
# Every 8-bit code is a knot.
_KNOTS = np.linspace(0, 1, 4081)[:, None]
_DEFAULTS = {"slope": [1.0] * 3, "offset": [0.0] * 3, "power": [1.0] * 3, "saturation": [1.0]}
_LARGEST, _NAMESPACE = 100, "urn:ASC:CDL:v1.01"


class Cdl(NamedTuple):
    slope: Array
    offset: Array
    power: Array
    saturation: Array

    def curves(self, rgb: Array) -> Array:
        """Nothing is clamped before the saturation, as in OpenColorIO and Resolve."""
        sloped = rgb * self.slope + self.offset
        return np.where(sloped > 0, np.abs(sloped) ** self.power, sloped)

    def saturated(self, rgb: Array) -> Array:
        return rgb @ saturation_matrix(self.saturation.item()).T

    def __call__(self, rgb: Array) -> Array:
        return self.saturated(self.curves(rgb)).clip(0, 1)

    def lut(self) -> Lut:
        """Saturation is linear, so a cube of two points holds it exactly."""
        curves = self.curves(_KNOTS).clip(-1e4, 1e4)
        low, high = min(curves.min(), 0), max(curves.max(), 1)
        mixing = Table(self.saturated(low + (high - low) * lattice(2)), np.array([[low] * 3, [high] * 3]))
        return Lut((Table(curves),) if self.saturation == 1 else (Table(curves), mixing))


def parse_cdl(text: str, name: str) -> Cdl:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise StreamxferError(f"{name}: it declares a document type, which a CDL does not; export it again")
    try:
        root = ElementTree.fromstring(without_xml_declaration(plain(text)))
    except ElementTree.ParseError as error:
        raise StreamxferError(f"{name}: this is not the XML of a CDL ({error}); export it again") from None
    corrections = [each for each in root.iter() if _tag(each) == "colorcorrection"]
    if len(corrections) != 1:
        raise StreamxferError(f"{name}: it holds {len(corrections)} colour corrections; export the one that you want")
    values, seen = dict(_DEFAULTS), set()
    for element in corrections[0].iter():
        if (tag := _tag(element)) in values:
            words = [word.rstrip(",;") for word in (element.text or "").split()]
            values[tag] = [number(word, f"{name}: {tag}", 1) for word in words]
            least = -_LARGEST if tag == "offset" else 0
            if (
                tag in seen
                or len(words) != len(_DEFAULTS[tag])
                or not least <= min(values[tag]) <= max(values[tag]) <= _LARGEST
            ):
                raise StreamxferError(
                    f"{name}: its {tag} is not {len(_DEFAULTS[tag])} numbers from {least} to {_LARGEST}, "
                    "given once; correct it"
                )
            seen.add(tag)
    if not seen:
        raise StreamxferError(f"{name}: its correction has no slope, offset, power or saturation; export it again")
    return Cdl(*map(np.array, values.values()))


def cdl_text(cdl: Cdl, title: str, alone: bool) -> str:
    """`alone` gives a .cc file, which has no list around the correction."""
    correction = _correction(cdl, title)
    root = correction if alone else ElementTree.Element("ColorDecisionList", xmlns=_NAMESPACE)
    if not alone:
        ElementTree.SubElement(root, "ColorDecision").append(correction)
    return _text(root)


def collection_text(corrections: Iterable[tuple[Cdl, str, str]]) -> str:
    """A .ccc file. Each has its id, and a description."""
    root = ElementTree.Element("ColorCorrectionCollection", xmlns=_NAMESPACE)
    root.extend([_correction(*each) for each in corrections])
    return _text(root)


def _correction(cdl: Cdl, title: str, description: str = "") -> ElementTree.Element:
    correction = ElementTree.Element("ColorCorrection", id=re.sub(r"[^\w.-]", "_", title, flags=re.ASCII)[:60])
    if description:
        ElementTree.SubElement(correction, "Description").text = description
    nodes = ElementTree.SubElement(correction, "SOPNode"), ElementTree.SubElement(correction, "SatNode")
    for tag, values in cdl._asdict().items():
        element = ElementTree.SubElement(nodes[tag == "saturation"], tag.title())
        element.text = " ".join(f"{round(value, 6) + 0.0:.6f}" for value in values)
    return correction


def _text(root: ElementTree.Element) -> str:
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def nearest_cdl(table: Array, own: Array | None = None, known: Cdl | None = None) -> tuple[Cdl, Array]:
    """In least squares over a shot's `own` colours, or else usual ones. Also how far each is off, in 8-bit codes.

    One that is `known` is only measured.
    """
    from scipy.optimize import least_squares

    from streamxfer.kernel.baking import usual_colours

    # A few usual colours keep the fit sane where a shot has little variety.
    colours = usual_colours() if own is None else np.vstack([own, usual_colours()[: len(own) // 8]])
    wanted = Lut3D(table)(colours)

    def cdl_of(numbers: Array) -> Cdl:
        return Cdl(*np.split(numbers, [3, 6, 9]))

    def misses(numbers: Array) -> Array:
        cdl = cdl_of(numbers)
        given = cdl.saturated(cdl.curves(colours))
        # Where the grade clips, all that lies beyond is right.
        return (np.clip(given, np.where(wanted <= 0, 0, -np.inf), np.where(wanted >= 1, 1, np.inf)) - wanted).ravel()

    bounds = np.repeat([[0, -2, 0.1, 0], [10, 2, 10, 4]], [3, 3, 3, 1], axis=1)
    cdl = known or cdl_of(least_squares(misses, np.concatenate([*_DEFAULTS.values()]), bounds=bounds).x.round(6) + 0.0)
    return cdl, 255 * np.abs(cdl(colours) - wanted)[: None if own is None else len(own)]


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2].lower()
