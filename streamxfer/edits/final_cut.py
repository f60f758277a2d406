"""Final Cut's two kinds of XML."""

from __future__ import annotations

import re
from fractions import Fraction
from xml.etree import ElementTree

from streamxfer.base.errors import StreamxferError
from streamxfer.edits.edit import Edit, Footage
from streamxfer.edits.timelines import edit_of, read_timeline, timed_edit
from streamxfer.formats.text import without_xml_declaration
from streamxfer.media.timecodes import timecode_of

# These are one shot each, though the adapter knows none of them.
_ONE_SHOT = ("mc-clip", "sync-clip", "video")
_ASSET = "one-shot"


def read_xml(text: str, footage: Footage) -> Edit:
    if "<!ENTITY" in text:
        raise StreamxferError("it declares entities, which an edit list does not; export it again")
    try:
        root = ElementTree.fromstring(without_xml_declaration(text))
    except ElementTree.ParseError as error:
        raise StreamxferError(f"its XML is damaged ({error}); export it again") from None
    if root.tag == "xmeml":
        timeline = read_timeline(ElementTree.tostring(root, "unicode"), "fcp_xml")
        return timed_edit(timeline, footage, root.findtext(".//sequence/timecode/displayformat") == "DF")
    if root.tag != "fcpxml":
        raise StreamxferError("this XML is not Final Cut's; export the timeline as FCPXML, Final Cut 7 XML or OTIO")
    try:
        return _read_fcpxml(root, footage)
    except (ValueError, ZeroDivisionError, KeyError, RecursionError):
        raise StreamxferError("a time or a format in it cannot be read; export it again") from None


def _read_fcpxml(root: ElementTree.Element, footage: Footage) -> Edit:
    """The adapter cuts 23.976 down to 23 and drops transitions. So it gets frames, as seconds at a rate of 1."""
    sequences = root.findall(".//project/sequence")
    if len(sequences) != 1:
        raise StreamxferError(f"it holds {len(sequences)} projects; export the one that you mean, by itself")
    sequence, formats = sequences[0], {each.get("id"): each for each in root.iter("format")}
    step = _seconds(formats[sequence.get("format")].attrib["frameDuration"])
    if not footage.has_rate(float(1 / step)):
        raise footage.other_rate(f"it has {float(1 / step):.5g} frames a second")
    for element in root.iter():
        for key in {"offset", "start", "duration", "tcStart"} & element.attrib.keys():
            element.set(key, f"{round(_seconds(element.attrib[key]) / step)}s")
    for each in formats.values():
        each.set("frameDuration", "1/1s")
    origin = _frames(sequence, "tcStart")
    for holder in root.iter("sequence"):
        for item in holder.findall("./spine/*"):
            item.set("offset", f"{_frames(item, 'offset') - _frames(holder, 'tcStart')}s")
    for compound in root.iter("ref-clip"):
        for holder in root.findall("./resources/media"):
            if holder.get("id") == compound.get("ref") and (inner := holder.find("sequence")) is not None:
                compound.set("start", f"{_frames(compound, 'start') - _frames(inner, 'tcStart')}s")
                for item in compound.findall("./*[@lane]"):
                    item.set("offset", f"{_frames(item, 'offset') - _frames(inner, 'tcStart')}s")
    _as_plain_clips(root)
    edit = edit_of(read_timeline(ElementTree.tostring(root, "unicode"), "fcpx_xml"), 1)
    shots, end = dict(edit.shots), edit.frames or 0
    if (length := _frames(sequence, "duration")) > end:
        shots[end] = ""
    timecode = timecode_of(origin, footage.rate, sequence.get("tcFormat") == "DF")
    return Edit(shots, max(length, end), _dissolves(sequence), timecode)


def _as_plain_clips(root: ElementTree.Element) -> None:
    for resources in root.findall("resources")[:1]:
        ElementTree.SubElement(resources, "asset", id=_ASSET, hasVideo="1")
    for parent in root.iter():
        for clip in parent:
            if clip.tag in _ONE_SHOT and (parent.tag == "spine" or clip.get("lane")) and parent.tag != "clip":
                clip.tag, clip[:] = "asset-clip", [each for each in clip if int(each.get("lane", 0)) > 0]
                clip.set("ref", _ASSET)


def _dissolves(sequence: ElementTree.Element) -> list[range]:
    storylines = [(spine, 0) for spine in sequence.findall("spine")] + [
        (spine, _frames(item, "offset") + _frames(spine, "offset") - _frames(item, "start"))
        for item in sequence.findall("./spine/*")
        for spine in item.findall("spine")
    ]
    starts = (
        (shift + _frames(each, "offset"), each) for spine, shift in storylines for each in spine.findall("transition")
    )
    return [range(start, start + _frames(each, "duration")) for start, each in starts]


def _seconds(text: str) -> Fraction:
    if not re.fullmatch(r"\s*-?[\d./]{1,40}s?\s*", text):
        raise ValueError(text)
    return Fraction(text.strip().removesuffix("s"))


def _frames(element: ElementTree.Element, key: str) -> int:
    return int(element.get(key, "0s")[:-1])
