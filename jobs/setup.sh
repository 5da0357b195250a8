#!/usr/bin/env bash
# Source this. It makes .venv in the checkout, installs the package and the MPICH wheel there, and
# puts both on the PATH. Set EXTRAS to add extras, and PYTHON to choose the interpreter.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
extras=mpich${EXTRAS:+,$EXTRAS}

if [[ ! -x $venv/bin/pip ]]; then
    python=${PYTHON:-python3}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "gratingflux needs Python 3.11 or later; set PYTHON to one" >&2
        exit 1
    fi
    "$python" -m venv "$venv"
fi
if [[ ! $venv/installed-$extras -nt $root/setup.cfg ]]; then
    echo "installing gratingflux into $venv" >&2
    "$venv/bin/pip" install --quiet --editable "${root}[$extras]" >&2
    touch "$venv/installed-$extras" "$venv/installed-mpich"
fi
export PATH=$venv/bin:$PATH

# The cores that this process may use, which in a container or a job can be fewer than the machine's.
ranks=${RANKS:-$(python -c 'import os; print(len(getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count()))(0)))')}
export ranks
