"""streamxfer analyze"""

from typing import Annotated, Any

import typer

from streamxfer.cli import console
from streamxfer.cli.flags import AnalysisFlags
from streamxfer.cli.model import prepare_model
from streamxfer.cli.options import Duration, Fps, Json, Overwrite, Start, Timeout, option, span


def analyze(
    input: Annotated[str, typer.Argument(metavar="INPUT", help="A clip or a picture.")],
    reading: AnalysisFlags,
    plot: Annotated[
        str | None, option(value="FILE.png", help="Draw scatters, histograms and change over time.")
    ] = None,
    smoothing: Annotated[float, option(value="SECONDS", help="For the smoothed curves. [default: 2]")] = 2.0,
    textbook: Annotated[bool, option("--textbook", help="Every pixel of every frame, with no guards.")] = False,
    start: Start = None,
    duration: Duration = None,
    fps: Fps = None,
    timeout: Timeout = 10.0,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Measure colour statistics and find the shots and their scenes.

    streamxfer analyze clip.mp4 --plot statistics.png
    """
    from streamxfer.base.guard import Guard
    from streamxfer.jobs.job import Job
    from streamxfer.media.read.opening import can_be_read_twice
    from streamxfer.media.write.images import picture_format, write_picture
    from streamxfer.tools.report.statistics import clip_statistics, scene_groups

    look = reading.neutral().with_options(smoothing_seconds=smoothing)
    if plot is not None:
        picture_format(plot)
    output = None if plot is None else Guard([input, *look.files], overwrite).output(plot)
    job = Job(input, "", span=span(start, duration), timeout_seconds=timeout, fps=fps)
    evened, finds_scenes = look.with_options(even=True), can_be_read_twice(input)
    with console.progress_bar() as progress:
        # Only a clip with cuts needs the model, so a film is refused at its first cut, and not after its last frame.
        analysis = clip_statistics(
            job, look, smoothing, textbook, progress, lambda: prepare_model(evened) if finds_scenes else None
        )
    console.tell_notices(analysis.notices)
    summary = analysis.summary()
    if analysis.clip.cuts and finds_scenes:
        with console.progress_bar() as progress:
            groups = scene_groups(job, evened, analysis, progress)
        for shot, scene, camera in zip(summary["shots"], groups.scenes, groups.cameras, strict=True):
            shot.update(scene=scene, camera=camera)
    if output is not None:
        from streamxfer.tools.report.plots import analysis_plot

        write_picture(analysis_plot(analysis), output)
    (console.print_json if json else _print)(summary)


def _print(summary: dict[str, Any]) -> None:
    shots = summary["shots"]
    print(
        console.printable(
            f"{summary['input']}: {console.count(summary['frames'], 'frame')}, {console.count(len(shots), 'shot')}"
        )
    )
    for key, names in (("rgb", "RGB"), ("lalphabeta", "lαβ")):
        space = summary[key]
        rows = [[names, "    mean", "deviation", "covariance", "", ""]]
        for name, mean, deviation, covariance in zip(
            names, space["mean"], space["std"], space["covariance"], strict=True
        ):
            rows.append([name, f"{mean:8.4f}", f"{deviation:9.4f}", *(f"{value:10.6f}" for value in covariance)])
        print()
        console.print_table(rows)
    if summary["frames"] > 1:
        print()
        known = [key for key in ("scene", "camera", "name") if any(shot.get(key) for shot in shots)]
        rows = [["shot", "first frame", "frames", "seconds", *known]]
        for shot in shots:
            place = str(shot["shot"]), str(shot["start_frame"]), str(shot["frames"]), f"{shot['start_seconds']:.3f}"
            rows.append([*place, *(str(shot[key] or "-") for key in known)])
        console.print_table(rows)
