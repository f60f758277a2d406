"""streamxfer model, and what other commands do before they need it."""

from typing import TYPE_CHECKING, Annotated

from streamxfer.base.errors import StreamxferError, require_range
from streamxfer.cli import console
from streamxfer.cli.options import Json, option

if TYPE_CHECKING:
    from streamxfer.looks.look import Look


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
    from streamxfer.vision.models import weights
    from streamxfer.vision.models.download import NoModelError
    from streamxfer.vision.models.registry import FILE, MODELS

    paths, lacking = {}, []
    for each in MODELS:
        try:
            paths[each] = weights.find_weights(each, timeout) if folder is None else weights.take_weights(each, folder)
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


def prepare_model(look: "Look") -> None:
    """Fetches what the look needs, or refuses it, before any input is opened."""
    from streamxfer.solve.needs import model_notices, usable_models

    usable_models(look.steps, look.overrides)
    console.tell_notices(model_notices(look.steps, look.overrides), once=True)
