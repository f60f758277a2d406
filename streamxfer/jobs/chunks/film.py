"""The stages of a job in chunks."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from math import inf
from typing import Any

import msgspec

from streamxfer.analysis.clip import with_shots
from streamxfer.analysis.frame import BLOCK_SECONDS, SLACK_SECONDS, block_of
from streamxfer.analysis.tracks import with_sources
from streamxfer.base.errors import DiskFullError, StreamxferError
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.chunks import splitting, work
from streamxfer.jobs.chunks.folder import Chunk, Folder, Manifest
from streamxfer.jobs.chunks.splitting import WholeOnly
from streamxfer.jobs.destination import Destination
from streamxfer.jobs.setup import Setup
from streamxfer.jobs.workers.base import WorkerError, Workers
from streamxfer.media.write.joining import Joiner

Tell = Callable[[str], None]
# A chunk is given up after this many workers have died on it.
_TRIES = 3


class Film:
    """Workers analyse it, what goes beyond one chunk is fitted here, workers grade it, and it is joined here."""

    def __init__(
        self,
        setup: Setup,
        joiner: Joiner,
        destination: Destination,
        folder: Folder,
        workers: Workers,
        times: Sequence[float],
        progress: Progress | None,
    ) -> None:
        self._setup, self._joiner, self._folder, self._workers, self._times = setup, joiner, folder, workers, times
        self._progress = progress or (lambda stage, done, total: None)
        self.grader = setup.grader(input := work.shared_input(setup, folder))
        self._tracks = with_shots(self.grader.tracks, input)
        self._is_analysed = self._tracks is self.grader.tracks
        name = workers.path(setup.job.input)
        job = replace(setup.job, input=name, version=replace(setup.job.version, name=name))
        place = workers.path(str(folder.path))
        plan = replace(setup.plan, job=job, agreed=setup.plan.identity)
        self._brief = work.Brief(plan, setup.placing, destination.format, joiner.header, input.identity, place)

    def make(self, made: Manifest, tell: Tell) -> tuple[int, str | None]:
        """Returns the count of its frames, and what was lost of them."""
        times, even = self._times, splitting.even_starts(self._times, self._workers.count)
        if not (made.starts or even):
            raise WholeOnly("it is too short")
        # If the look needs no analysis, cuts are looked for only within one block of each even start.
        reaches = splitting.reaches(times, even, inf if self._is_analysed else BLOCK_SECONDS)
        self._analyse([(times[0], times[-1])] if self._is_analysed else [] if made.starts else reaches)
        self._setup.measure(self.grader, self._progress)
        cuts = partial(splitting.cuts_between, self._tracks)
        starts = (splitting.start_within(times, *each, cuts) for each in zip(even, reaches, strict=True))
        made = msgspec.structs.replace(made, starts=made.starts or tuple(starts))
        self._folder.begin(made)
        numbers = range(len(made.starts) + 1)
        missing = [number for number in numbers if not self._folder.read(made.token, number, checked=True)]
        if kept := len(numbers) - len(missing):
            tell(f"{kept} of its {len(numbers)} chunks were kept from an earlier run")
        try:
            self._encode(made, missing)
        except DiskFullError:
            # Chunks are worth more than the analysis, which each worker can make again.
            self._folder.drop_analysis()
            self._encode(made, [number for number in missing if not self._folder.read(made.token, number)])
        return self._join(made)

    def close(self) -> None:
        self.grader.close()
        self._tracks.close()

    def _analyse(self, spans: Sequence[tuple[float, float]]) -> None:
        """First what is read off the pictures, and then what a model follows through them."""
        if self._tracks.given.complete and not self._is_analysed:
            return
        wanted = [track for track in with_sources(self._setup.plan.tracks) if track.stored]
        numbers = [range(block_of(max(start, 0)), block_of(end) + 1) for start, end in spans]
        size = max(
            min(-(-sum(map(len, numbers)) // self._workers.count), int(splitting.LONGEST_SECONDS // BLOCK_SECONDS)), 1
        )
        ranges = [each[first : first + size] for each in numbers for first in range(0, len(each), size)]
        read = [track for track in wanted if not track.on_demand]
        total = len(self._times) if self._is_analysed else None
        self._run("measuring", work.analyse, [work.Blocks(each, read) for each in ranges], total)
        followed = [track for track in wanted if track.on_demand and not track.is_chained]
        items = [work.Blocks(each, [track]) for track in wanted if track.is_chained for each in numbers]
        self._run("following", work.analyse, items + [work.Blocks(each, followed) for each in ranges if followed], None)

    def _encode(self, made: Manifest, missing: Sequence[int]) -> None:
        times, tracks, stretches = self._times, self._tracks, []
        ends = [self._setup.job.span.start_seconds, *made.starts, inf]
        places = [0, *(bisect_left(times, each) for each in made.starts), len(times)]
        for number in missing:
            first, last = times[places[number]], times[places[number + 1] - 1]
            self._progress("fitting", places[number], len(times))
            handover = self.grader.timeline.handover(tracks.at(first), tracks.at(last)) if self._is_analysed else {}
            stretches.append(work.Stretch(made.token, number, ends[number], ends[number + 1], handover))
        self._brief = replace(self._brief, outline=tracks.whole_outline)
        sizes = [places[number + 1] - places[number] for number in missing]
        self._run("grading", work.encode, stretches, len(times), sizes, lambda n: self._check(made, missing[n]))

    def _run(
        self,
        stage: str,
        task: Callable[..., None],
        items: Sequence[Any],
        total: int | None,
        sizes: Sequence[int] = (),
        finished: Callable[[int], None] = lambda number: None,
    ) -> None:
        """`sizes` are the items' frames, if they are known. The rest of the `total` then counts as done."""
        done, brief = {-1: total - sum(sizes) if total and sizes else 0}, self._brief

        def told(number: int, its_stage: str, frames: int, its_total: int | None) -> None:
            done[number] = frames
            self._progress(stage, min(sum(done.values()), total or 10**9), total)

        files = [brief.plan.job.input, brief.folder]
        results = self._workers.run(partial(task, brief), items, told, files=lambda item: files, tries=_TRIES)
        with closing(results):
            for number, error in results:
                if isinstance(error, WorkerError):
                    raise StreamxferError(f"{self._setup.source.name}: {error}")
                if error:
                    raise error
                told(number, stage, sizes[number] if sizes else done.get(number, 0), None)
                finished(number)

    def _check(self, made: Manifest, number: int) -> None:
        """Checks a chunk against its finished neighbours, so that a bad seek is found before the join."""
        near = [self._folder.read(made.token, each) for each in range(max(number - 1, 0), number + 2)]
        for before, after in pairwise(near):
            if before and after:
                _require_continuous(before, after)

    def _join(self, made: Manifest) -> tuple[int, str | None]:
        source, times, remarks = self._setup.source, self._times, self.grader.remarks
        seconds, counts, said, damages = list[float](), list[int](), [], list[str]()

        def chunks() -> Iterator[Any]:
            before = None
            for number in range(len(made.starts) + 1):
                if not (chunk := self._folder.read(made.token, number)):
                    raise StreamxferError(f"{self._folder.path}: a chunk in it is gone; run the command again")
                if before:
                    _require_continuous(before, chunk)
                seconds.extend(chunk.seconds)
                counts.append(len(chunk.seconds))
                said.append(chunk.remarks)
                source.notices += chunk.notices
                source.extras = dict.fromkeys(chunk.extras, b"") | source.extras
                damages.extend(filter(None, [chunk.damage]))
                yield (before := chunk).packets, self._folder.contents(made.token, number, chunk)

        lists_cuts = remarks.lists_cuts(self.grader.timeline)
        cuts = splitting.cuts_between(self._tracks, times[0], times[-1]) if lists_cuts else []
        self._folder.make_room()
        self._joiner.join(chunks(), source.copied_packets(), lambda done: self._progress("joining", done, len(times)))
        firsts = accumulate(counts, initial=0)
        remarks.gather([bisect_left(seconds, each - SLACK_SECONDS) for each in cuts], zip(firsts, said, strict=False))
        more = ", and there is more damage further on" * (len(damages) > 1)
        return len(seconds), damages[0] + more if damages else None


def _require_continuous(before: Chunk, after: Chunk) -> None:
    """A chunk must begin with the very frame at which the one before it stopped."""
    is_later = min(each.pts for each in after.packets) > max(each.pts for each in before.packets)
    if before.ends[1] != after.ends[0] or not is_later:
        raise WholeOnly(f"the input is not the same after a seek to {after.seconds[0]:.2f} s")
