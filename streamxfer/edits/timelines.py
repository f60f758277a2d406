"""What an OpenTimelineIO timeline shows in each frame. The topmost clip wins, also within a compound clip."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from streamxfer.base.errors import StreamxferError, first_line
from streamxfer.edits.edit import Edit, Footage, one_line, open_timeline_io, require_few
from streamxfer.media.timecodes import timecode_of

# A day at 120 frames a second.
_MOST_FRAMES = 86400 * 120


def read_timeline(text: str, adapter: str, **options: Any) -> Any:
    otio = open_timeline_io()
    try:
        found = otio.adapters.read_from_string(text, adapter, media_linker_name=None, **options)
    # The adapters let whatever went wrong inside them through.
    except Exception as error:
        raise StreamxferError(f"OpenTimelineIO cannot read it ({first_line(error)[:160]}); export it again") from None
    held = found if isinstance(found, otio.schema.SerializableCollection) else [found]
    timelines = [each for each in held if isinstance(each, otio.schema.Timeline)]
    if len(timelines) != 1:
        raise StreamxferError(f"it holds {len(timelines)} timelines; export the one that you mean, by itself")
    return timelines[0]


def timed_edit(timeline: Any, footage: Footage, drops: bool = False) -> Edit:
    """For a list that knows its rate. Where the timeline does not say, one of its clips must have the footage's."""
    start = timeline.global_start_time
    rates = [start.rate] if start else [item.duration().rate for track in timeline.video_tracks() for item in track]
    rate = next((each for each in rates if footage.has_rate(each)), None if rates else float(footage.rate))
    if rate is None:
        raise footage.other_rate(f"it has {rates[0]:.5g} frames a second")
    timecode = start and timecode_of(max(round(start.value), 0), footage.rate, drops or ";" in (footage.timecode or ""))
    return edit_of(timeline, rate)._replace(timecode=timecode)


def edit_of(timeline: Any, rate: float) -> Edit:
    def frames(time: Any) -> int:
        return round(time.value_rescaled_to(rate))

    try:
        length = max((frames(track.available_range().duration) for track in timeline.tracks), default=0)
        if length > _MOST_FRAMES:
            raise StreamxferError("it lasts for more than a day; export it again")
        shown, names, dissolves = np.zeros(max(length, 0), np.int32), [""], []
        for name, span in _painted(timeline.tracks, 0, range(length), frames):
            if name is None:
                dissolves.append(span)
            elif span:
                shown[span.start : span.stop] = len(names)
                names.append(one_line(name))
    except (open_timeline_io().exceptions.OTIOError, ValueError, OverflowError) as error:
        raise StreamxferError(f"its times make no sense ({first_line(error)[:160]}); export it again") from None
    if not names[1:]:
        raise StreamxferError("it has no video clip; export it with its video tracks")
    starts = np.flatnonzero(np.diff(shown, prepend=-1)).tolist()
    require_few(len(starts))
    return Edit({start: names[shown[start]] for start in starts}, length, dissolves)


def _painted(holder: Any, shift: int, window: range, frames: Any) -> Iterator[tuple[str | None, range]]:
    """Clips by their names and transitions as None, from the bottom up, each with its frames in the window."""
    schema = open_timeline_io().schema
    if isinstance(holder, schema.Stack):
        for track in holder:
            if (
                isinstance(track, schema.Stack | schema.Track)
                and track.enabled
                and getattr(track, "kind", "") != "Audio"
            ):
                yield from _painted(track, shift, window, frames)
        return
    places = holder.range_of_all_children()
    for item in holder:
        start, end = shift + frames(places[item].start_time), shift + frames(places[item].end_time_exclusive())
        span = range(max(start, window.start), min(end, window.stop))
        if isinstance(item, schema.Transition):
            yield None, span
        elif isinstance(item, schema.Clip) and item.enabled:
            yield item.name, span
        elif isinstance(item, schema.Stack | schema.Track) and item.enabled:
            yield from _painted(item, start - frames(item.trimmed_range().start_time), span, frames)
