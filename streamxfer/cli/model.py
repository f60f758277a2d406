"""streamxfer model, and what other commands do before they need it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

from streamxfer.cli import console
from streamxfer.cli.options import Json, option
from streamxfer.errors import StreamxferError, require_range

if TYPE_CHECKING:
    from streamxfer.looks.look import Look
    from streamxfer.models.registry import Model


def model(
    folder: Annotated[
        str | None, option("--from", value="FOLDER", help="Take them from here, on a machine with no network.")
    ] = None,
    timeout: Annotated[float, option(value="SECONDS", help="How long to wait for an answer. [default: 10]")] = 10.0,
    json: Json = False,
) -> None:
    """Fetch the vision models ahead of time, and say where they are.

    streamxfer model
    streamxfer model --from /media/stick
    """
    require_range("timeout", timeout, 0.1, 86400)
    from streamxfer.models import weights
    from streamxfer.models.download import NoModelError
    from streamxfer.models.registry import FILE, MODELS

    paths, lacking = {}, []
    for each in MODELS:
        try:
            with _download_bar() as told:
                paths[each] = (
                    weights.find_weights(each, timeout, told) if folder is None else weights.take_weights(each, folder)
                )
        except NoModelError as error:
            remedy = f"try again, or fetch its {FILE} elsewhere and give --from"
            raise StreamxferError(f"{each.repository}: {error}; {remedy}") from None
        except weights.NotThereError as error:
            lacking.append((each, error))
    if not paths:
        raise lacking[0][1]
    console.tell_notices([f"{folder} does not hold {each.repository}, so that was not taken" for each, _ in lacking])
    first, *others = rows = [{"model": m.repository, "revision": m.revision, "path": str(p)} for m, p in paths.items()]
    if json:
        console.print_json({**first, "models": rows})
    else:
        # Scripts read one path from the standard output.
        print(console.printable(first["path"]))
        for row in others:
            console.say(f"{row['model']}: {row['path']}")


def prepare_model(look: "Look") -> list[str]:
    """If the look wants the model and cannot have it, that is said now and not after the job."""
    from streamxfer.solve.needs import model_notices

    with _download_bar() as told:
        notices = model_notices(look.steps, look.overrides, told)
    console.tell_notices(notices, once=True)
    return notices


@contextmanager
def _download_bar() -> Iterator[Callable[["Model", int], None]]:
    """It appears only if there is a download."""
    with ExitStack() as showing:
        bars: list[Callable[[str, int, int], None] | None] = []

        def told(fetched: "Model", count: int) -> None:
            if not bars:
                bars.append(showing.enter_context(console.progress_bar("MB")))
            if bars[0]:
                bars[0](f"fetching {fetched.name}", count // 10**6, fetched.size_bytes // 10**6)

        yield told
