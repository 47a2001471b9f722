#!/usr/bin/env bash
# Usage: build.sh <output directory>
# Builds the manual as one page that needs no network.
set -euo pipefail
here=$(dirname "$0")
mkdir -p "$1"
asciidoctor --failure-level=INFO --verbose -o "$1/index.html" "$here/index.adoc"
cp -r "$here/images" "$1"
mkdir -p "$1/katex"
katex=${KATEX_DIR:-/usr/share/javascript/katex}
cp -rL "$katex"/{katex.min.css,katex.min.js,fonts,contrib/auto-render.js} "$1/katex"
