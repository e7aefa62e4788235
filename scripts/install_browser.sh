#!/bin/sh
# Makes sure that the tests have a Chromium: the one on PATH, or else Playwright's, or Debian's.
set -eu
playwright=$1

for name in chromium-headless-shell chromium chromium-browser; do
    if command -v $name >/dev/null; then
        exit 0
    fi
done
if [ "$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        chromium-headless-shell fonts-dejavu-core >/dev/null
elif [ "$(id -u)" = 0 ]; then
    "$playwright" install --with-deps chromium
else
    "$playwright" install chromium
fi
