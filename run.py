"""Set up species-triage in a private environment beside this file, and run it.

python run.py demo      any `triage` command; this one ranks and plans the example study
python run.py test      the tests; further arguments go to pytest
"""

import hashlib
import os
import platform
import re
import subprocess
import sys
import sysconfig
import venv
from importlib.util import find_spec
from pathlib import Path
from subprocess import PIPE, STDOUT

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("TRIAGE_VENV") or ROOT / ".venv").resolve()
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
# In this order: with no network, pip also says that it finds no version of a package.
REMEDIES = (
    ("No space left|not enough space|quota exceeded", "The disk is full. Free 2 GB, and run this again."),
    ("Long Path|too long", "This folder's path is too long. Move it nearer the top of the drive."),
    (
        "Permission denied|Access is denied|used by another process",
        "Close any running species-triage, or move this folder to where you may write. Then run this again.",
    ),
    (
        "connection broken|ConnectionError|ProxyError|SSLError|timed out|HTTP error",
        "Check the network and any proxy, and run this again.",
    ),
    (
        "No matching distribution|ResolutionImpossible|Failed (building|to build)|subprocess-exited",
        f"A library may not be made for Python {platform.python_version()} on {sysconfig.get_platform()}. "
        f"docs/reference/commands.md lists the platforms that work. "
        f"Delete {ENVIRONMENT} before you try another Python.",
    ),
)


def install(extras: str) -> None:
    """Install the project, unless that has been done since its requirements last changed."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    spell_path_in_ascii()  # an earlier or interrupted installation may have left a Python that cannot start
    marker = ENVIRONMENT / f"installed{extras}.txt"
    if marker.exists() and marker.read_text(encoding="ascii") == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", file=sys.stderr, flush=True)
    has_own_pip = find_spec("ensurepip") is not None  # Debian's Python comes without
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=has_own_pip, symlinks=os.name != "nt")
    pip = (
        [str(PYTHON), "-m", "pip"] if has_own_pip else [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    )
    # The newest Numba and pyproj have no wheels for Intel Macs, and few users could build them.
    options = ["--quiet", "--disable-pip-version-check", "--prefer-binary", "--editable", f".{extras}"]
    with subprocess.Popen([*pip, "install", *options], cwd=ROOT, stdout=PIPE, stderr=STDOUT) as process:
        said = b""
        for line in process.stdout or ():
            sys.stderr.buffer.write(line)
            sys.stderr.flush()
            said += line
    if process.returncode:
        sys.exit(f"The installation failed; pip's message is above. {remedy(said.decode('ascii', 'ignore'))}")
    spell_path_in_ascii()
    marker.write_text(wanted, encoding="ascii")


def spell_path_in_ascii() -> None:
    """The install notes this folder in UTF-8, and Python 3.11 reads the note in Windows' code page."""
    for packages in ("Lib/site-packages", "lib/*/site-packages"):
        for note in ENVIRONMENT.glob(f"{packages}/*species_triage.pth"):
            if not note.read_bytes().isascii():
                note.write_text(f"import sys; sys.path.append({str(ROOT)!a})\n", encoding="ascii")


def remedy(said: str) -> str:
    """What to do about a failure, going by what pip said."""
    for signs, advice in REMEDIES:
        if re.search(signs, said, re.IGNORECASE):
            return advice
    return "Mend what it names, and run this again."


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("species-triage needs Python 3.11 or later. Get it from python.org.")
    if arguments[:1] == ["test"]:
        install("[test]")
        return subprocess.call([str(PYTHON), "-m", "pytest", "-n", "auto", *arguments[1:]], cwd=ROOT)
    install("")
    return subprocess.call([str(PROGRAMS / "triage"), *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
