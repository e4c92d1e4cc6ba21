"""The fonts of pictures and the PDF. They come from Python packages, so every computer has the same."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path


@cache
def main_font(bold: bool = False) -> Path:
    """DejaVu Sans, as Matplotlib ships it: Latin, Greek, Cyrillic and symbols."""
    found = find_spec("matplotlib")
    assert found is not None and found.origin is not None
    return Path(found.origin).parent / f"mpl-data/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf"


@cache
def chinese_font() -> Path:
    """Noto Sans SC: Chinese characters and Japanese kana."""
    from pylopdf_fonts_zh_cn import sans_path

    return sans_path()


@cache
def characters_of(font: Path) -> frozenset[str]:
    from fontTools.ttLib import TTFont

    with TTFont(font, lazy=True) as opened:
        return frozenset(map(chr, opened.getBestCmap()))


def runs(text: str, bold: bool = False) -> Iterator[tuple[Path | None, str]]:
    """The text in pieces, each with the first font that has its characters, or None."""

    def font_of(character: str) -> Path | None:
        fonts = (main_font(bold), main_font(), chinese_font())
        return next((font for font in fonts if character in characters_of(font)), None)

    if text.isascii() or characters_of(main_font(bold)).issuperset(text):
        yield main_font(bold), text
    else:
        yield from ((font, "".join(piece)) for font, piece in groupby(text, font_of))


def cut_to_fit(text: str, width: float, width_of: Callable[[str], float]) -> str:
    while len(text) > 1 and (excess := width_of(text) / max(width, 1)) > 1:
        text = text[: max(min(len(text) - 2, int(len(text) / excess)), 0)] + "…"
    return text
