"""Stage: turn any images of the user's own into plain conductivities.

No other stage opens such a file. So an edit to a reader reruns them only if a number changes.
"""

from lddm.core import archive
from lddm.core.arrays import Array, Field, Mask, reject
from lddm.core.errors import InputError
from lddm.core.record import USER_IMAGES
from lddm.study.shared.inputs.settings import Images, Run


def main(run: Run) -> None:
    data, domains = run.settings.data, dict[str, Array]()
    pages = {name: read_pages(name, data) for name in data.images or ()}
    for name, case in run.settings.cases:
        if case.image:
            a, mask = read_domain(
                case.image, case.mask, case if case.phases or case.threshold else data
            )
            domains |= {f"{name}/a": a, f"{name}/mask": mask}
    archive.write(run.data / "images/tiles.safetensors", "fields", pages)
    archive.write(run.data / "images/cases.safetensors", "fields", domains)


def read_pages(name: str, settings: Images) -> Field:
    """(pages, rows, cols) conductivities. Each page of a stack is a micrograph."""
    from lddm.io.formats import blaming  # A study of generated grains needs no reader installed.
    from lddm.io.images import read_sample

    path = USER_IMAGES / name
    phases = settings.phases
    if isinstance(phases, str) and "=" not in phases:
        phases = str(USER_IMAGES / phases)
    # A tile is taken as it is, so no edit to the examination of scans can change a training.
    a = read_sample(path, phases=phases, threshold=settings.threshold, mask="none").conductivity()
    with blaming(path):
        if a.ndim > 3:
            raise InputError("the PPNO takes one number a pixel, not a matrix")
        reject("a", a <= 0, a, "the PPNO needs every phase to conduct")
    return a.reshape(-1, *a.shape[-2:])


def read_domain(image: str, mask: str | None, settings: Images) -> tuple[Field, Mask]:
    from lddm.io.images import read_image

    pages = read_pages(image, settings)
    if len(pages) > 1:
        raise InputError(f"{image} has {len(pages)} pages, and a case takes one image")
    inside = read_image(USER_IMAGES / mask, values=True) != 0 if mask else pages[0] > 0
    if inside.shape != pages[0].shape:
        raise InputError(f"{mask} has the shape {inside.shape}, but {image} has {pages[0].shape}")
    return pages[0], inside
