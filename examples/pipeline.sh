#!/usr/bin/env bash
# Converts the tape images and ZIP files under a folder, and prints a checksum for each new file.
# Usage: pipeline.sh TAPES OUT > new-files.sha256
set -euo pipefail

find "$1" -type f \( -iname '*.tap*' -o -iname '*.zip' \) -print0 |
  isccp2snowpex convert --files-from - -o "$2" |
  while IFS= read -r path; do sha256sum "$path"; done
