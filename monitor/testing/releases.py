"""This module takes earlier releases of spcmon from git's history, and runs them in this Python environment."""

import io
import json
import subprocess
import sys
import tarfile
import tomllib
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from monitor.testing.needs import CACHE, MissingTool

CORRECTED = ("summary", "crossing_time", "crossing_time_range")
"""These fields of an event differ from those of 0.2.0 on purpose.

Summaries may be worded anew. 0.2.0 forecast a crossing by a straight line, whose ranges were far too narrow.
"""


def without_new_fields(limits: str) -> list[dict[str, Any]]:
    """Return the entries of a limit file without their provenance, and without the fields that 0.2.0 refuses."""
    new = {"importance", "clears_glitches", "most_for_gusts", "adapts_over", "slack", "trend", "limits_version"}
    file = json.loads(limits, object_pairs_hook=lambda pairs: {key: value for key, value in pairs if key not in new})
    return [entry | {"provenance": {}} for entry in file["streams"]]


@dataclass(frozen=True)
class Release:
    version: str
    commit: str
    limits_schema: int
    """The release reads limit files up to this schema number."""

    @property
    def folder(self) -> Path:
        """The folder outlives a test run, because compiling a release's kernels takes about a minute."""
        return CACHE / f"release-{self.version}-{self.commit}"

    def command(self, repository: Path) -> list[str]:
        """Return the command that runs this release's `spcmon`. The first call unpacks the release."""
        if not self.folder.exists():
            self._unpack(repository)
        program = f"import sys; sys.path.insert(0, {str(self.folder)!r}); from monitor.cli import main; main()"
        return [sys.executable, "-P", "-c", program]

    def _unpack(self, repository: Path) -> None:
        command = ["git", "-C", str(repository), "archive", self.commit, "charts", "monitor", "pyproject.toml"]
        try:
            archive = subprocess.run(command, capture_output=True, check=True).stdout
        except (FileNotFoundError, subprocess.CalledProcessError) as error:
            raise MissingTool(
                f"release {self.version} needs git, and a clone with the commit {self.commit} in {repository}"
            ) from error
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        # The folder appears whole or not at all, so an interrupted or concurrent run cannot leave half a release.
        with TemporaryDirectory(dir=self.folder.parent) as temporary:
            unpacked = Path(temporary) / "release"
            _extract(archive, unpacked)
            _write_metadata(unpacked, self.version)
            try:
                unpacked.rename(self.folder)
            except OSError:
                if not self.folder.exists():
                    raise


RELEASE_0_1_0 = Release("0.1.0", "b71942e", limits_schema=1)
RELEASE_0_2_0 = Release("0.2.0", "839eb00", limits_schema=2)


def _extract(archive: bytes, folder: Path) -> None:
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in files:
            if member.isfile() and (content := files.extractfile(member)):
                path = folder / member.name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content.read())


def _write_metadata(folder: Path, version: str) -> None:
    """Give the release its own version and entry points, since the installed ones may name modules that it lacks.

    Python takes the first distribution of each name on its path, so this one hides the installed spcmon.
    """
    project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    metadata = folder / f"spcmon-{version}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: spcmon\nVersion: {version}\n")
    lines = []
    for group, entry_points in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entry_points.items()), ""]
    (metadata / "entry_points.txt").write_text("\n".join(lines))
