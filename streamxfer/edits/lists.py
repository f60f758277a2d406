"""Edit lists of every kind. A file is known by what it holds, whatever its name."""

from __future__ import annotations

from xml.etree import ElementTree

from streamxfer.base.errors import StreamxferError
from streamxfer.edits import cmx, otio, shot_lists
from streamxfer.edits.edit import Edit, Footage
from streamxfer.edits.fcpxml import read_fcpxml
from streamxfer.edits.graded import GradedEdit
from streamxfer.edits.layers import require_small
from streamxfer.edits.xmeml import read_xmeml
from streamxfer.formats.text import plain, without_xml_declaration


def read_list(text: str, footage: Footage) -> Edit:
    if not (read := _READERS.get(_kind(text))):
        raise StreamxferError(
            "this is no edit list; give an EDL, OTIO, FCPXML or Final Cut 7 XML, "
            "or a CSV with a column for the start frame"
        )
    try:
        return read(text, footage)
    # Any element or value may be missing, or of another type.
    except (ValueError, ArithmeticError, LookupError, TypeError, AttributeError):
        raise StreamxferError("a time or another part of it cannot be read; export it again") from None


def list_text(kind: str, graded: GradedEdit, given: str, footage: Footage) -> str:
    """`kind` is ".edl" or ".otio". If the `given` list is of that kind, it comes back with the grades."""
    if kind == _kind(given):
        return (cmx if kind == ".edl" else otio).with_grades(given, footage, graded)
    graded = graded._replace(listed=read_list(given, footage) if _kind(given) else None)
    return cmx.edl_text(graded) if kind == ".edl" else otio.otio_text(graded)


def _kind(text: str) -> str:
    if kind := {"<": ".xml", "{": ".otio"}.get(text.lstrip()[:1]):
        return kind
    if any(cmx.EVENT.fullmatch(" ".join(line[:400].split())) for line in plain(text[:100_000]).split("\n")):
        return ".edl"
    return ".csv" if shot_lists.HEADER.search(text[:1_000_000]) else ""


def _read_xml(text: str, footage: Footage) -> Edit:
    if "<!ENTITY" in text:
        raise StreamxferError("it declares entities, which an edit list does not; export it again")
    require_small(text, "<=")
    try:
        root = ElementTree.fromstring(without_xml_declaration(text))
    except ElementTree.ParseError as error:
        raise StreamxferError(f"its XML is damaged ({error}); export it again") from None
    if not (read := {"xmeml": read_xmeml, "fcpxml": read_fcpxml}.get(root.tag)):
        raise StreamxferError("this XML is not Final Cut's; export the timeline as FCPXML, Final Cut 7 XML or OTIO")
    return read(root, footage)


_READERS = {".xml": _read_xml, ".otio": otio.read_otio, ".edl": cmx.read_edl, ".csv": shot_lists.read_shot_list}
