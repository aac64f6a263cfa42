# Shared by the scripts: where things are, and installing what is missing on Debian 12 or 13.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PYTHON=/usr/bin/python3 # PyQGIS imports only in the system's Python
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/isarithm
QGIS_PACKAGES=(qgis python3-qgis qgis-providers python3-gdal gdal-bin python3-scipy python3-matplotlib
    libopenblas0-pthread fonts-dejavu-core)
export QT_QPA_PLATFORM=offscreen

need_packages() {
    local missing=() as_root=() package
    if ! command -v dpkg-query >/dev/null; then
        echo "These scripts install with apt. On this system, install these yourself: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f='${Status}' "$package" 2>/dev/null) == "install ok installed" ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# need_environment REQUIREMENTS [venv options]: sets ENVIRONMENT to a virtual environment that has them.
# It lives outside the checkout, which may be a plugin folder, and is made again when the requirements change.
need_environment() {
    local requirements=$1
    shift
    need_packages python3-venv ca-certificates
    ENVIRONMENT=$CACHE/$({ cat "$requirements" && "$PYTHON" --version; } | sha256sum | cut -c1-12)
    if [[ ! -e $ENVIRONMENT/complete ]]; then
        "$PYTHON" -m venv --clear "$@" "$ENVIRONMENT"
        "$ENVIRONMENT/bin/python" -m pip install --quiet -r "$requirements" >&2
        touch "$ENVIRONMENT/complete"
    fi
}
