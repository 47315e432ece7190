"""Putting a drawn figure in place, with a record of what made it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from geotools.io.files import replacing


def join_pages(pages: Sequence[Path], path: Path) -> None:
    from pypdf import PdfWriter

    document = PdfWriter()
    for page in pages:
        document.append(page)
    document.write(path)


def store_figure(drawn: Path, path: Path, tags: Mapping[str, str]) -> None:
    """Copy a PDF or PNG to `path`, with `tags` in its metadata."""
    with replacing(path) as draft:
        if path.suffix.lower() == ".pdf":
            from pypdf import PdfWriter

            document = PdfWriter(clone_from=drawn)
            document.metadata = None
            document.add_metadata({f"/{key}": value for key, value in tags.items()})
            document.write(draft)
        else:
            from PIL import Image, PngImagePlugin

            chunks = PngImagePlugin.PngInfo()
            for key, value in tags.items():
                chunks.add_text(key, value)
            with Image.open(drawn) as picture:
                picture.save(draft, pnginfo=chunks, dpi=picture.info.get("dpi"), compress_level=3)
