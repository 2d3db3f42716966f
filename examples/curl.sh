#!/bin/sh
# The inline routes from a shell, a line of JSON for each. Needs a running service: `make run`.
set -eu
cd "$(dirname "$0")"

post() {
    route=$1
    shift
    curl -sS --fail-with-body -H "Authorization: Bearer ${DOA_API_KEY:-none}" \
        "${DOA_URL:-http://127.0.0.1:8000}/v1/$route" "$@"
    echo
}
json='Content-Type: application/json'

# Sources at -20° and 12.5°.
post estimate -H "$json" -d @two_sources.json

# A table of I and Q on standard input: a source at 30°.
printf 'I,Q\n1.01,0\n0,0.99\n-1,0.02\n0,-1\n' |
    post estimate/file -F 'file=@-;filename=samples.csv' \
        -F 'request={"array": {"elements": 4, "spacing": 0.5}}'

# The Cramér–Rao bound: the least error that an unbiased estimator can have.
post crb -H "$json" \
    -d '{"scenario": {"array": {"elements": 8, "spacing": 0.5}, "angles_deg": [30], "snr_db": 20}}'
