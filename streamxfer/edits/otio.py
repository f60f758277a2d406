"""OpenTimelineIO's files, which are JSON."""

from __future__ import annotations

import copy
import json
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from streamxfer.base.errors import StreamxferError
from streamxfer.edits.edit import Clip, Edit, Footage, one_line
from streamxfer.edits.graded import GradedEdit, GradedShot, shot_id
from streamxfer.edits.layers import DEEPEST, TOO_DEEP, Layers, Place, require_small
from streamxfer.formats.cdl import Cdl
from streamxfer.media.timecodes import frames_of

Node = dict[str, Any]


def read_otio(text: str, footage: Footage) -> Edit:
    return _read(_parsed(text), footage)


def _parsed(text: str) -> Node:
    require_small(text, "{[,")
    try:
        return json.loads(text, strict=False)
    except RecursionError:
        raise StreamxferError(TOO_DEEP) from None
    except ValueError as error:
        raise StreamxferError(f"its JSON is damaged ({error!s:.100}); export it again") from None


def _read(root: Node, footage: Footage) -> Edit:
    """Where the timeline does not say its rate, one of its clips must have the footage's."""
    held = root["children"] if _kind(root) == "SerializableCollection" else [root]
    timelines = [each for each in held if _kind(each) == "Timeline"]
    if len(timelines) != 1:
        raise StreamxferError(f"it holds {len(timelines)} timelines; export the one that you mean, by itself")
    walk, tracks, start = (
        _Walk(layers := Layers(footage)),
        timelines[0]["tracks"],
        timelines[0].get("global_start_time"),
    )
    length = max((walk.whole(each, 0)[1] for each in tracks["children"]), default=0)
    for level, track in enumerate(tracks["children"]):
        walk.item(track, tracks, Place().above(level))
    rates = [start["rate"]] if start else walk.rates
    if rates and not any(map(footage.has_rate, rates)):
        raise footage.other_rate(f"it has {rates[0]:.5g} frames a second")
    return layers.edit(length, round(start["value"]) if start else None, ";" in (footage.timecode or ""))


class _Walk:
    def __init__(self, layers: Layers) -> None:
        self._layers, self.rates, self._wholes = layers, list[float](), dict[int, tuple[float, float]]()

    def whole(self, item: Node, depth: int) -> tuple[float, float]:
        """The start and the length of all that it has, in seconds."""
        if depth > 2 * DEEPEST:
            raise StreamxferError(TOO_DEEP)
        if "children" not in item:
            return _range(_reference(item).get("available_range"))
        if id(item) not in self._wholes:
            self._layers.entered(Place())
            lengths = [self._used(each, depth + 1)[1] for each in item["children"]]
            self._wholes[id(item)] = 0, max(lengths, default=0) if _kind(item) == "Stack" else sum(lengths)
        return self._wholes[id(item)]

    def _used(self, item: Node, depth: int) -> tuple[float, float]:
        return _range(item["source_range"]) if item.get("source_range") else self.whole(item, depth)

    def item(self, item: Node, parent: Node, inside: Place) -> None:
        if item.get("enabled") is False or item.get("kind") == "Audio":
            return
        if _kind(item) == "Clip":
            self.rates.append((item.get("source_range") or _reference(item)["available_range"])["duration"]["rate"])
            reel = (item.get("metadata") or {}).get("cmx_3600", {}).get("reel", "")
            texts = item.get("name"), reel, _reference(item).get("target_url")
            name, reel, url = (str(each or "") for each in texts)
            is_retimed = any("time_scalar" in each for each in item.get("effects") or ())
            self._layers.show(inside, Clip(name, reel, url, key=(item, parent), is_plain=not is_retimed))
            return
        at, is_stack = 0.0, _kind(item) == "Stack"
        for level, each in enumerate(item.get("children", ())):
            place = self._layers.entered(inside, is_nested=is_stack or _kind(each) == "Track")
            if _kind(each) == "Transition":
                before, after = _seconds(each["in_offset"]), _seconds(each["out_offset"])
                self._layers.dissolve(place.inside(at - before, before + after, 0))
                continue
            start, length = self._used(each, 0)
            self.item(each, item, place.inside(at, length, start).above(level * is_stack))
            at += 0 if is_stack else length


def _kind(node: Node) -> str:
    return node["OTIO_SCHEMA"].partition(".")[0]


def _reference(clip: Node) -> Node:
    several = clip.get("media_references") or {}
    return several.get(clip.get("active_media_reference_key")) or clip.get("media_reference") or {}


def _seconds(time: Node) -> float:
    return time["value"] / time["rate"]


def _range(times: Node | None) -> tuple[float, float]:
    return (_seconds(times["start_time"]), _seconds(times["duration"])) if times else (0, 0)


def with_grades(text: str, footage: Footage, graded: GradedEdit) -> str:
    """The editor's own timeline. A clip is divided where a cut was added."""
    edit = _read(root := _parsed(text), footage)
    for clip, cuts, shots in graded.by_clip(edit):
        item, parent = clip.key
        whole = item.get("source_range") or _reference(item)["available_range"]
        (start, length), parts = _range(whole), [item, *(copy.deepcopy(item) | {"markers": []} for _ in cuts)]
        ends = [start, *(float((cut - clip.shift) / footage.rate) for cut in cuts), start + length]
        for part, shot, (first, last) in zip(parts, shots, pairwise(ends), strict=True):
            part["metadata"] = (part.get("metadata") or {}) | _metadata(shot)
            if cuts:
                rate = whole["duration"]["rate"]
                part["source_range"] = _span(round(first * rate, 3), round((last - first) * rate, 3), rate)
        if cuts:
            at = next(number for number, each in enumerate(parent["children"]) if each is item)
            parent["children"][at : at + 1] = parts if _kind(parent) == "Track" else [_track(parts)]
    return _text(root)


def otio_text(graded: GradedEdit) -> str:
    """One track."""
    rate = float(graded.rate)

    def items() -> Iterator[Node]:
        for number, (shot, clip, dissolve) in enumerate(graded.events(), start=1):
            if dissolve:
                offsets = shot.frames.start - dissolve.start, dissolve.stop - shot.frames.start
                times = dict(zip(("in_offset", "out_offset"), (_time(each, rate) for each in offsets), strict=True))
                yield {"OTIO_SCHEMA": "Transition.1", "transition_type": "SMPTE_Dissolve", **times}
            if not clip:
                yield {"OTIO_SCHEMA": "Gap.1", "source_range": _span(0, len(shot.frames), rate)}
                continue
            reference = {"OTIO_SCHEMA": "ExternalReference.1", "target_url": clip.url}
            yield {
                "OTIO_SCHEMA": "Clip.1",
                "name": shot.name or shot_id(number),
                "source_range": _span(shot.frames.start - clip.shift, len(shot.frames), rate),
                "media_reference": reference if clip.url else {"OTIO_SCHEMA": "MissingReference.1"},
                "metadata": _metadata(shot) | ({"cmx_3600": {"reel": clip.reel}} if clip.reel else {}),
            }

    start = _time(frames_of(graded.timecode, graded.rate), rate)
    tracks = {"OTIO_SCHEMA": "Stack.1", "children": [_track([*items()])]}
    return _text(
        {"OTIO_SCHEMA": "Timeline.1", "name": one_line(graded.title), "global_start_time": start, "tracks": tracks}
    )


def _metadata(shot: GradedShot) -> Node:
    """The CDL is where OpenTimelineIO's own adapters keep it."""
    *sop, saturation = (each.tolist() for each in shot.cdl)
    cdl = {"asc_sop": dict(zip(Cdl._fields, sop, strict=False)), "asc_sat": saturation[0]}
    errors = {"cdl_mean_error": round(shot.cdl_error[0], 2), "cdl_worst_error": round(shot.cdl_error[1], 2)}
    return {"cdl": cdl, "streamxfer": {"lut": one_line(shot.lut), **errors}}


def _track(children: Sequence[Node]) -> Node:
    return {"OTIO_SCHEMA": "Track.1", "name": "V", "kind": "Video", "children": children}


def _time(frames: float, rate: float) -> Node:
    return {"OTIO_SCHEMA": "RationalTime.1", "rate": float(rate), "value": float(frames)}


def _span(start: float, length: float, rate: float) -> Node:
    return {"OTIO_SCHEMA": "TimeRange.1", "start_time": _time(start, rate), "duration": _time(length, rate)}


def _text(root: Node) -> str:
    return json.dumps(root, indent=4) + "\n"
