"""Finding GMT, which only printed maps need."""

import contextlib
import io
import shutil
from types import ModuleType

from geotools.core.errors import MissingProgramError

INSTALL_HINT = (
    "On Debian or Ubuntu: apt-get install gmt libgmt-dev gmt-gshhg-low gmt-dcw ghostscript. "
    "Elsewhere: conda install -c conda-forge gmt."
)


def ghostscript() -> str | None:
    return next(filter(None, map(shutil.which, ("gs", "gswin64c", "gswin32c"))), None)


def require_gmt() -> ModuleType:
    """PyGMT, with a working GMT and Ghostscript behind it."""
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            import pygmt
    except Exception as error:  # PyGMT's own error types cannot be imported without GMT
        reason = str(error).strip().splitlines()[0]
        raise MissingProgramError(
            f"Maps need GMT 6.4 or later, which did not load ({reason}). {INSTALL_HINT}"
        ) from None
    if ghostscript() is None:
        raise MissingProgramError(f"Maps need Ghostscript, which is not installed. {INSTALL_HINT}")
    return pygmt
