"""ICC profiles of pictures, which Little CMS converts to sRGB."""

import io
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from streamxfer.colour.grade import Grade
from streamxfer.colour.planes import Planes
from streamxfer.colour.spaces import Primaries
from streamxfer.colour.transform import Array, Lut3D, chain, lattice
from streamxfer.kernel.render import render_planes

_D50 = 0.3457, 0.3585


class Profile(NamedTuple):
    cms: Any
    name: str

    @staticmethod
    def of(data: bytes | None, mode: str) -> "tuple[Profile | None, list[str]]":
        """None if it is sRGB or does not fit a picture of Pillow's `mode`; and notices."""
        if not data:
            return None, []
        from PIL import ImageCms

        try:
            cms = ImageCms.ImageCmsProfile(io.BytesIO(data))
            found = Profile(cms, " ".join((cms.profile.profile_description or "its colour profile").split()))
            if found.name.lower().startswith("srgb") and "linear" not in found.name.lower():
                return None, []
            found.to_srgb(Image.new(mode, (1, 1)))
        except (OSError, ValueError, ImageCms.PyCMSError):
            return None, ["its colour profile is unusable, so the picture was taken as sRGB"]
        return found, [f"colours were converted from {found.name} to sRGB"]

    @property
    def linear_primaries(self) -> Primaries | None:
        """If half of white's code is half of its light, which sRGB has at 188."""
        corners = [getattr(self.cms.profile, f"{name}_colorant") for name in ("red", "green", "blue")]
        half = np.asarray(self.to_srgb(Image.new("RGB", (1, 1), (128,) * 3))).mean()
        return (*(xyy[:2] for _, xyy in corners), _D50) if all(corners) and abs(half - 188) < 2 else None

    def to_srgb(self, image: Image.Image) -> Image.Image:
        from PIL import ImageCms

        intent, flags = ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION
        srgb = ImageCms.createProfile("sRGB")
        return ImageCms.buildTransform(self.cms, srgb, image.mode, "RGB", intent, flags=flags).apply(image)

    def deep_to_srgb(self, pixels: Array) -> Array:
        """Pillow converts only 8 bits, so it converts a lattice. 52 points fall on whole codes."""
        nodes = Image.fromarray(np.rint(lattice(52) * 255).astype(np.uint8).reshape(52, -1, 3))
        table = np.asarray(self.to_srgb(nodes)).reshape(52, 52, 52, 3) / 255
        out = np.empty_like(pixels := np.ascontiguousarray(pixels))
        render_planes(Grade((chain(Lut3D(table)),)), Planes.packed(pixels), Planes.packed(out))
        return out
