"""The figures' fonts. A PDF embeds a subset of each, and to take one from all of DejaVu Sans is slow."""

import base64
import io
import logging
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from reduction.quantities.cache import as_file, remembered

# Its licence asks that a changed font have another name.
FAMILY = "heatrig Sans"
_FACES = ("DejaVuSans.ttf", "DejaVuSans-Oblique.ttf")
_LETTERS = [*range(0x20, 0x7F), *range(0xA0, 0x100), *range(0x391, 0x3CA), *map(ord, "⁰⁴⁵⁶⁷⁸⁹⁻−–…≤≥’")]
_EAST_ASIAN = (
    "Malgun Gothic", "Microsoft YaHei", "Yu Gothic", "Apple SD Gothic Neo", "PingFang SC", "Hiragino Sans",
    "Noto Sans CJK KR", "Noto Sans CJK JP", "Noto Sans CJK SC", "NanumGothic", "WenQuanYi Zen Hei",
)  # fmt: skip


@cache
def families() -> list[str]:
    """The usual letters alone; then, for any other, the whole font and those of the system."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    for face in _FACES:
        font_manager.fontManager.addfont(as_file(base64.b64decode(_usual_letters(face)), ".ttf"))
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [FAMILY, "DejaVu Sans", *(name for name in _EAST_ASIAN if name in installed)]


@remembered("matplotlib")
def _usual_letters(face: str) -> str:
    from fontTools import subset

    options = subset.Options(layout_features=[], hinting=False, glyph_names=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    font = subset.load_font(Path(matplotlib.get_data_path(), "fonts", "ttf", face), options)
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=_LETTERS)
    subsetter.subset(font)
    for record in (record for record in font["name"].names if record.nameID):
        record.string = str(record).replace("DejaVu", "heatrig")
    font.save(buffer := io.BytesIO())
    return base64.b64encode(buffer.getvalue()).decode()
