"""Write the plugin's zip: one folder with only what QGIS needs, and the same bytes for the same files."""

import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONTENTS = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "docs/*.md",
    "docs/images/*.png",
    "plugin/**/*.py",
    "algorithms/**/*.py",
    "geostats/**/*.py",
    "icons/*.svg",
    "models/*.model3",
    "examples/*.csv",
    "examples/*.vrt",
    "examples/*.tif",
    "examples/*.geojson",
    "examples/README.md",
)


def write_zip(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(file for pattern in CONTENTS for file in ROOT.glob(pattern)):
            entry = zipfile.ZipInfo(f"isarithm/{file.relative_to(ROOT).as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    write_zip(Path(sys.argv[1]))
    print(f"Wrote {sys.argv[1]}")
