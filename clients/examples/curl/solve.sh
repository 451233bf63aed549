#!/bin/sh
# Uploads a complex, solves on it, and prints x. Needs curl 7.76 and jq.
set -eu
url=${HECS_URL:-http://127.0.0.1:8437}

# post PATH BODY. The key goes in on stdin, where the machine's other users cannot see it.
post() {
    if answer=$(printf '%s' "${HECS_API_KEY:+Authorization: Bearer $HECS_API_KEY}" |
        curl -sS --fail-with-body -H @- --data-binary "$2" "$url$1"); then
        printf '%s' "$answer" | jq -r '.warnings[]? | "warning: " + .' >&2
        printf '%s\n' "$answer"
    else
        printf '%s' "$answer" | jq -r .detail >&2
        return 1
    fi
}

# Two triangles that share an edge. One is filled, and the other is a hole.
summary=$(post /v1/complexes '{"edges": [[0,1], [0,2], [1,2], [1,3], [2,3]], "triangles": [[0,1,2]]}')
id=$(printf '%s' "$summary" | jq -r .id)

solved=$(post "/v1/complexes/$id/solve?tol=1e-10" '[1, 2, 3, 4, 5]')
printf '%s' "$solved" | jq -r '.stats | "residual \(.residual), iterations \(.iterations)"' >&2
printf '%s' "$solved" | jq '.x[]'
