#!/usr/bin/env bash
# A pull-request check for a repository that holds a cdk8s app: review-access.sh origin/main >> "$GITHUB_STEP_SUMMARY"
# It prints who gains and who loses what, as Markdown, and exits with 1 when access widens.
set -euo pipefail

base="${1:?name the branch that the change goes into}"
synth="${SYNTH:-npx cdk8s synth}"

work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

# The base is built with its own dependencies, so that what an upgrade of the library changes shows too.
mkdir "$work/base"
git archive "$base" | tar -x -C "$work/base"
(cd "$work/base" && ${INSTALL:-npm ci} && $synth) >&2 || exit 2
$synth >&2 || exit 2

npx --no tool-gateway diff "$work/base/dist" dist --format markdown
