"""Final Cut Pro's FCPXML. An item lies at its `offset` on its parent's clock, where its own clock says `start`."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

from streamxfer.base.errors import StreamxferError
from streamxfer.edits.edit import Clip, Edit, Footage
from streamxfer.edits.layers import Layers, Place

_ITEMS = {
    *("asset-clip", "clip", "mc-clip", "sync-clip", "ref-clip", "video", "audio", "live-drawing"),
    *("gap", "title", "audition", "transition", "spine"),
}
_TIME = re.compile(r"\s*(-?[\d.]{1,20})(?:/(\d{1,20}))?s?\s*")
_REEL = "metadata/md[@key='com.apple.proapps.studio.reel']"


def read_fcpxml(root: Element, footage: Footage) -> Edit:
    sequences = root.findall(".//project/sequence")
    if len(sequences) != 1:
        raise StreamxferError(f"it holds {len(sequences)} projects; export the one that you mean, by itself")
    sequence, walk = sequences[0], _Walk(root, layers := Layers(footage))
    if not footage.has_rate(rate := 1 / _seconds(walk.resources[sequence.get("format")], "frameDuration")):
        raise footage.other_rate(f"it has {rate:.5g} frames a second")
    origin = _seconds(sequence, "tcStart")
    end = walk.sequence(sequence, Place(-origin)) - origin
    length = _seconds(sequence, "duration") or end
    return layers.edit(length, layers.frames(origin), sequence.get("tcFormat") == "DF")


class _Walk:
    def __init__(self, root: Element, layers: Layers) -> None:
        self.resources, self._layers = {each.get("id"): each for each in root.iterfind("resources/*")}, layers

    def sequence(self, sequence: Element, place: Place) -> float:
        """Returns when its storyline ends, by its own clock."""
        spine = sequence.find("spine")
        return 0 if spine is None else self._storyline(spine, place, 0, _seconds(sequence, "tcStart"))

    def _storyline(self, spine: Element, place: Place, lane: int, end: float) -> float:
        before, transitions = len(self._layers), []
        for item in (each for each in spine if each.tag in _ITEMS):
            at = _seconds(item, "offset", end)
            if item.tag != "transition":
                end = at + self._item(item, place, at, lane)
            elif item.get("enabled") != "0":
                transitions.append(self._layers.entered(place).inside(at, _seconds(item, "duration"), 0))
        # Those of a storyline of sound are crossfades.
        for each in transitions if len(self._layers) > before else ():
            self._layers.dissolve(each)
        return end

    def _item(self, item: Element, place: Place, at: float, lane: int) -> float:
        """Returns its length. What is connected to it is not limited to that, and stays when it is switched off."""
        place = self._layers.entered(place, is_nested=True)
        if item.tag == "spine":
            return self._storyline(item, place._replace(shift=place.shift + at), lane, 0)
        if item.tag == "audition":
            return next((self._item(pick, place, at, lane) for pick in item if pick.tag in _ITEMS), 0)
        source = self.resources.get(item.get("ref"), Element("none"))
        inner = source.find("sequence") if item.tag == "ref-clip" else None
        start = _seconds(item, "start", _seconds(source, "start") if inner is None else _seconds(inner, "tcStart"))
        length = _seconds(item, "duration", _seconds(source, "duration"))
        inside = place.inside(at, length, start).above(lane)
        if item.get("enabled") != "0" and item.get("srcEnable") != "audio" and inside.start < inside.end:
            if inner is not None and item.find("timeMap") is None:
                self.sequence(inner, inside)
            elif picture := self._picture(item, inside):
                own_place, clip = picture
                is_plain = clip.is_plain and item.find("timeMap") is None
                self._layers.show(own_place, clip._replace(name=item.get("name", clip.name), is_plain=is_plain))
        for connected in item:
            if connected.tag in _ITEMS and (own := int(connected.get("lane", 0))):
                self._item(connected, place._replace(shift=inside.shift), _seconds(connected, "offset"), lane + own)
        return length

    def _picture(self, item: Element, inside: Place, is_wrapped: bool = False) -> tuple[Place, Clip] | None:
        """None for sound, a title or a gap. A clip that wraps others is one shot, of the first that has a picture."""
        inside, source = self._layers.entered(inside, True), self.resources.get(item.get("ref"), Element("none"))
        if item.tag == "mc-clip":
            angles = [each.get("srcEnable", "all") for each in item.iterfind("mc-source")]
            return (inside, Clip(is_plain=False)) if not angles or {"all", "video"} & {*angles} else None
        is_sound = source.tag == "asset" and source.get("hasVideo") != "1"
        if item.tag in ("video", "ref-clip", "asset-clip") and not is_sound:
            url = source.get("src") or next((each.get("src", "") for each in source.iterfind("media-rep")), "")
            reel = next((each.get("value", "") for holder in (item, source) for each in holder.iterfind(_REEL)), "")
            return inside, Clip(source.get("name", ""), reel, url, is_plain=item.find("timeMap") is None)
        for each in item if is_wrapped or item.tag in ("clip", "sync-clip") else ():
            if each.tag in _ITEMS and each.get("enabled") != "0" and (is_wrapped or each.get("lane", "0") == "0"):
                shift = inside.shift + _seconds(each, "offset") - _seconds(each, "start")
                if found := self._picture(each, inside._replace(shift=shift), is_wrapped=True):
                    return found
        return None


def _seconds(element: Element, key: str, default: float = 0.0) -> float:
    if (text := element.get(key)) is None:
        return default
    if not (found := _TIME.fullmatch(text)):
        raise ValueError(text)
    return float(found[1]) / int(found[2] or 1)
