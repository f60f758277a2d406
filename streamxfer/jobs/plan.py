"""What a job will do, decided before any work, and the identity by which batches and chunks know their results."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cached_property

import msgspec

from streamxfer import PICTURE_REVISION, __version__
from streamxfer.analysis.surfaces import Surfaces
from streamxfer.analysis.tracks import Track
from streamxfer.base.errors import UnavailableError
from streamxfer.base.options import chosen
from streamxfer.fingerprints import digest_of, digest_of_all, hashed
from streamxfer.jobs.job import Job
from streamxfer.looks.look import Look, preset_of
from streamxfer.looks.presets import identity_document
from streamxfer.media.write.options import OutputOptions
from streamxfer.solve.needs import tracks_for, usable_models, wanted_models
from streamxfer.steps.stack import mask_clips
from streamxfer.vision.models.registry import Model

OTHER_LOOK = "the look has changed"


class Identity(msgspec.Struct, frozen=True):
    """All that decides a plan's output. Stored batch records hold these parts, so their formulas must not change."""

    # Hashes: of the encoder options and --fps, of those and the look together, and of the look's mask clips.
    encoder: str
    settings: str
    masks: str
    # Whether the vision models are used. None for a look that has no use for them.
    model: bool | None
    models: tuple[str, ...]
    # None for a look that no picture revision changes.
    revision: int | None
    # The digest of the input's bytes, and the start and duration in seconds.
    input: str = ""
    span: tuple[float, float | None] = (0.0, None)

    @staticmethod
    def of(look: Look, options: OutputOptions, fps: float | str | None) -> Identity:
        """The parts that are the same for every input."""
        # Options at their defaults are left out, so that a release with more of them redoes nothing.
        encoder = json.dumps(chosen(options), sort_keys=True) + str(fps or "")
        finds_things = wanted_models(look.steps, replace(look.overrides, model=None))
        return Identity(
            encoder=hashed(encoder.encode()),
            settings=hashed((json.dumps(identity_document(preset_of(look))) + encoder).encode()),
            masks=digest_of_all(mask_clips(look.steps)),
            model=look.overrides.model is not False if finds_things else None,
            models=_names(wanted_models(look.steps, look.overrides)),
            revision=PICTURE_REVISION if finds_things or any(step.reads_content for step in look.steps) else None,
        )

    @property
    def hash(self) -> str:
        return hashed(msgspec.json.encode(self))

    def user_change(self, earlier: Identity) -> str | None:
        """What the user has changed, in words that follow "because". Any other difference is a release's."""
        way = "with the vision model" if earlier.model else "by colour rules, without the vision model"
        causes = {
            "the input has changed": self.input != earlier.input,
            "--start or --duration has changed": self.span != earlier.span,
            "the encoder options have changed": self.encoder != earlier.encoder,
            OTHER_LOOK: (self.settings, self.masks) != (earlier.settings, earlier.masks),
            f"it was graded {way}": self.model not in (None, earlier.model),
        }
        return next((cause for cause, differs in causes.items() if differs), None)


@dataclass(frozen=True)
class Plan:
    """The `job` has the input's stamp. Making a plan opens no footage and loads no model."""

    job: Job
    look: Look
    models: frozenset[Model]
    tracks: tuple[Track, ...]
    # Whether a frame's grade needs frames that the job's own reader does not have: later ones, or those before --start.
    looks_ahead: bool
    # The identity that a batch or a leading process has given it.
    agreed: Identity | None

    @staticmethod
    def of(job: Job, look: Look, agreed: Identity | None = None) -> Plan:
        """Refuses an `agreed` identity whose models are not the ones that this installation would use."""
        models = wanted_models(look.steps, look.overrides)
        if agreed and agreed.models != (own := _names(models)):
            raise UnavailableError(
                f"the look would use the models [{', '.join(own)}], and not [{', '.join(agreed.models)}]; "
                "install the same version on every machine"
            )
        tracks = tracks_for(look.steps, models) or ()
        looks_ahead = job.span.start_seconds > 0 or any(track.is_derived or track == Surfaces() for track in tracks)
        return Plan(job, look, models, tracks, looks_ahead, agreed)

    @cached_property
    def identity(self) -> Identity:
        """It may take a read of the whole input, so a job that keeps no record never asks for it."""
        job, span = self.job, (self.job.span.start_seconds, self.job.span.duration_seconds)
        return self.agreed or msgspec.structs.replace(
            Identity.of(self.look, job.options, job.fps), input=digest_of(job.input), span=span
        )

    def load(self) -> None:
        """Loads its models and OpenCV, or refuses."""
        usable_models(self.look.steps, self.look.overrides)


def release(version: str = __version__, revision: int = PICTURE_REVISION) -> str:
    """Only the release that made a plan can read it, or its chunks."""
    return f"version {version} with picture revision {revision}"


def _names(models: frozenset[Model]) -> tuple[str, ...]:
    return tuple(sorted(model.identity for model in models))
