"""The laboratory's logo."""

from __future__ import annotations

import io
from pathlib import Path

from cmm_formats.errors import InputError

# In pixels: enough for the head of a page at 600 dpi.
_LARGEST = 1200, 480


def logo_png(named: str | None) -> bytes | None:
    if not named:
        return None
    from PIL import Image, ImageOps

    try:
        with Image.open(Path(named), formats=("PNG", "JPEG", "GIF", "BMP", "TIFF")) as opened:
            image = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        why = getattr(error, "strerror", None) or "it is no picture of a kind that is read"
        remedy = "Give a PNG or JPEG file as [report] logo, or leave that out."
        raise InputError(f"cannot be used as the logo ({why})", file=named, remedy=remedy) from None
    image.thumbnail(_LARGEST)
    content = io.BytesIO()
    image.save(content, "PNG")
    return content.getvalue()
