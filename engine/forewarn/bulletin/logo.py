"""A department's logo."""

import io

from PIL import Image, ImageOps

from forewarn.bulletin.document import LOGO_MM
from forewarn.errors import InputError

_MOST_BYTES, _MOST_PIXELS, _KEPT_PIXELS = 5_000_000, 25_000_000, (900, 300)
_TOO_LARGE = "The logo is too large. The most is 5 MB, and 25 million pixels."


def prepared(data: bytes) -> bytes:
    """Drawn again as a small PNG, so that nothing else in the file reaches a bulletin."""
    if len(data) > _MOST_BYTES:
        raise InputError(_TOO_LARGE)
    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG")) as given:
            if given.width * given.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            picture = ImageOps.exif_transpose(given).convert("RGBA")
    except Image.DecompressionBombError:
        raise InputError(_TOO_LARGE) from None
    except (OSError, SyntaxError, ValueError):
        raise InputError("The logo could not be read. Send a PNG or JPEG picture.") from None
    picture.thumbnail(_KEPT_PIXELS)
    picture.info.clear()
    picture.save(saved := io.BytesIO(), "PNG")
    return saved.getvalue()


def size_mm(logo: bytes) -> tuple[float, float]:
    with Image.open(io.BytesIO(logo)) as picture:
        scale = min(LOGO_MM[0] / picture.width, LOGO_MM[1] / picture.height)
        return picture.width * scale, picture.height * scale
