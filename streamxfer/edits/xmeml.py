"""Final Cut 7's XML, which Premiere and Resolve write too. Its times are frames, each at the rate of its element."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from streamxfer.base.errors import StreamxferError
from streamxfer.edits.edit import Clip, Edit, Footage
from streamxfer.edits.layers import Layers, Place
from streamxfer.media.timecodes import frames_of

_ITEMS = "clipitem", "generatoritem", "transitionitem", "sequence"
# Premiere's sources for a title, and for an adjustment layer or black.
_NO_PICTURE = "GraphicAndType", "Slug"
# By a transition's alignment, the share of it that lies before its cut.
_BEFORE_THE_CUT = {"start": 0.0, "start-black": 0.0, "end": 1.0, "end-black": 1.0}


def read_xmeml(root: Element, footage: Footage) -> Edit:
    walk = _Walk(root, layers := Layers(footage))
    nests = {walk.defined(each) for track in root.iter("track") for each in _nests(track)}
    sequences = {walk.defined(each) for each in root.iter("sequence")} - nests
    if len(sequences) != 1:
        raise StreamxferError(f"it holds {len(sequences)} timelines; export the one that you mean, by itself")
    sequence = sequences.pop()
    if not footage.has_rate(rate := _rate(sequence, float(footage.rate))):
        raise footage.other_rate(f"it has {rate:.5g} frames a second")
    walk.sequence(sequence, Place(), rate)
    ends = (_number(each, "end") for each in sequence.iterfind("media/*/track/*"))
    length = max(_number(sequence, "duration"), 0) or max(ends, default=0)
    drops, text = sequence.findtext("timecode/displayformat") == "DF", sequence.findtext("timecode/string")
    origin = frames_of(text.strip(), footage.rate, drops) if text else round(_number(sequence, "timecode/frame"))
    return layers.edit(length / rate, None if sequence.find("timecode") is None else origin, drops)


def _nests(track: Element) -> list[Element]:
    return [*track.iterfind("sequence"), *track.iterfind("clipitem/sequence")]


class _Walk:
    def __init__(self, root: Element, layers: Layers) -> None:
        named = [*root.iter("sequence"), *root.iter("file")]
        full = (each for each in reversed(named) if each.get("id") and (each.tag == "file" or _has_media(each)))
        self._defined, self._layers = {(each.tag, each.get("id")): each for each in full if len(each)}, layers

    def defined(self, element: Element) -> Element:
        """A file or a sequence is written out once, and from then on only named."""
        return self._defined.get((element.tag, element.get("id")), element)

    def sequence(self, sequence: Element, place: Place, rate: float) -> None:
        for level, track in enumerate(sequence.iterfind("media/video/track")):
            self._layers.entered(place)
            items = [each for each in track if each.tag in _ITEMS] if _is_on(track) else []
            for number, item in enumerate(items):
                own, start, end = self._layers.entered(place), _number(item, "start"), _number(item, "end")
                if item.tag == "transitionitem":
                    self._layers.dissolve(own.inside(start / rate, (end - start) / rate, 0))
                    continue
                # Beside a transition an item has no time of its own, and its source begins where the transition does.
                first = _number(items[number - 1], "start") if start < 0 else start
                start = _cut(items[number - 1]) if start < 0 else start
                end = _cut(items[number + 1]) if end < 0 else end
                source_start = _number(item, "in") / _rate(item, rate) + (start - first) / rate
                if _is_on(item) and item.tag != "generatoritem":
                    self._item(item, own.inside(start / rate, (end - start) / rate, source_start).above(level), rate)

    def _item(self, item: Element, inside: Place, rate: float) -> None:
        nest = item if item.tag == "sequence" else item.find("sequence")
        is_retimed = any(each.text == "timeremap" for each in item.iterfind("filter/effect/effectid"))
        if nest is not None and not is_retimed:
            if inside.start < inside.end:
                self.sequence(nest := self.defined(nest), self._layers.entered(inside, True), _rate(nest, rate))
            return
        file = self.defined(next(item.iterfind("file"), Element("file")))
        if file.findtext("mediaSource") not in _NO_PICTURE:
            origin = _number(file, "timecode/frame") / _rate(file, _rate(item, rate))
            texts = item.findtext("name", ""), file.findtext("timecode/reel/name", ""), file.findtext("pathurl", "")
            self._layers.show(inside._replace(shift=inside.shift - origin), Clip(*texts, is_plain=not is_retimed))


def _has_media(sequence: Element) -> bool:
    return sequence.find("media") is not None


def _is_on(element: Element) -> bool:
    return element.findtext("enabled", "").strip().upper() != "FALSE"


def _cut(transition: Element) -> float:
    start, end = _number(transition, "start"), _number(transition, "end")
    return start + int((end - start) * _BEFORE_THE_CUT.get(transition.findtext("alignment", "").strip(), 0.5))


def _rate(element: Element, default: float) -> float:
    is_ntsc = element.findtext("rate/ntsc", "").strip().upper() == "TRUE"
    return _number(element, "rate/timebase") * (1000 / 1001 if is_ntsc else 1) or default


def _number(element: Element, path: str) -> float:
    return float(element.findtext(path, "").strip() or 0)
