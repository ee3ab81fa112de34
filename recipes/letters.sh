#!/bin/bash
# Rebuilds the head of any-base, as WORK/head.npz. A stopped run resumes.
#
#     pip install torch
#     CORPORA=... LARGE=... recipes/letters.sh WORK
#
# The bundled head learnt from one half of the windows. `encode.py WORK 1` adds the other.
set -eu
work=$1
steps=$(dirname "$0")/letters

python "$steps/windows.py" "$work" "$LARGE" "$CORPORA"/noise/{city,fireplace,wind}.ogg
python "$steps/encode.py" "$work" 0
python "$steps/fit.py" "$work" "${TRAIN_FLAGS:-3}"  # epochs
