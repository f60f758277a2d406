"""streamxfer analyze"""

from typing import Annotated, Any

import typer

from streamxfer.cli import console
from streamxfer.cli.flags import InputFlags
from streamxfer.cli.options import Duration, Fps, Json, Overwrite, Start, Timeout, option, span


def analyze(
    input: Annotated[str, typer.Argument(metavar="INPUT", help="A clip or a picture.")],
    reading: InputFlags,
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
    """Measure colour statistics and find the shots.

    streamxfer analyze clip.mp4 --plot statistics.png
    """
    from streamxfer.guard import Guard
    from streamxfer.jobs.grade import Job
    from streamxfer.media.write.images import picture_format, write_picture
    from streamxfer.report.statistics import clip_statistics

    look = reading.neutral().with_options(smoothing_seconds=smoothing)
    if plot is not None:
        picture_format(plot)
    output = None if plot is None else Guard([input, *look.files], overwrite).output(plot)
    job = Job(input, "", span=span(start, duration), timeout_seconds=timeout, fps=fps)
    with console.progress_bar() as progress:
        analysis = clip_statistics(job, look.overrides, smoothing, textbook, progress)
    if output is not None:
        from streamxfer.report.plots import analysis_plot

        write_picture(analysis_plot(analysis), output)
    (console.print_json if json else _print)(analysis.summary())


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
        rows = [["shot", "first frame", "frames", "seconds"]]
        for shot in shots:
            rows.append(
                [str(shot["shot"]), str(shot["start_frame"]), str(shot["frames"]), f"{shot['start_seconds']:.3f}"]
            )
        console.print_table(rows)
