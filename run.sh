#!/usr/bin/env bash
# Installs the packages that are missing, builds, and then:
#
#   ./run.sh [FLAG...]               serves; the flags are hecsd's
#   ./run.sh petsc                   stops there, with PETSc, Open MPI and the program for --mpi
#   ./run.sh test [ARGUMENT...]      runs the quick tests; the arguments are pytest's
#   ./run.sh test all [ARGUMENT...]  runs those that need a browser, R, a proxy, MPI or peer libraries too
#   ./run.sh bench [ARGUMENT...]     runs the benchmark; see ./run.sh bench --help
#   ./run.sh paper [ARGUMENT...]     runs the paper's experiments and draws their figures
#
# Set-up writes to stderr, and paths in flags are relative to where you are.
set -euo pipefail
root=$(cd "$(dirname "$0")" && pwd)
export HECS_VENV=${HECS_VENV:-$root/.venv}

build() {
    local options=()
    [[ -z ${HECS_WERROR:-} ]] || options+=("-DHECS_WERROR=$HECS_WERROR")
    if [[ ! -f $root/build/CMakeCache.txt ]] && command -v ninja >/dev/null; then
        options+=(-G Ninja)
    fi
    cmake -S "$root" -B "$root/build" --log-level=WARNING "${options[@]}"
    cmake --build "$root/build" --parallel "$(nproc)" --target "$1"
} >&2

case ${1:-} in
test)
    shift
    uses=(serve test) selection=(-m "not heavy")
    if [[ ${1:-} == all ]]; then
        shift
        uses+=(bench paper petsc all) selection=()
    fi
    "$root/packages/install" "${uses[@]}"
    build all
    cd "$root"
    (cd build && ctest --parallel "$(nproc)" --output-on-failure --no-tests=error)
    PATH=$HECS_VENV/bin:$PATH exec python -m pytest -q -n auto "${selection[@]}" "$@"
    ;;
bench | paper)
    "$root/packages/install" serve test "$1"
    build all
    PATH=$HECS_VENV/bin:$PATH PYTHONPATH=$root/tests:$root/clients/python/src \
        exec python -m "$@"
    ;;
petsc)
    "$root/packages/install" serve petsc
    build hecsd
    build hecsd-petsc
    echo "Now start: ./run.sh --data-dir DIR --mpi \"mpirun -n $(nproc)\"" >&2
    ;;
-h | --help)
    sed -n '2,/^[^#]/s/^# \?//p' "$0"
    [[ ! -x $root/build/hecsd ]] || { echo && "$root/build/hecsd" --help; }
    ;;
*)
    "$root/packages/install" serve
    build hecsd
    exec "$root/build/hecsd" "$@"
    ;;
esac
