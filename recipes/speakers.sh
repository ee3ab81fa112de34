#!/bin/sh
# Rebuilds the bundled speaker model. A stopped run resumes.
#
#     CORPORA=... LARGE=... recipes/speakers.sh WORK
#
# Books of voices depend on the projection, so a new one is bundled under a new SPEAKER_MODEL,
# with the constants that benchmarks/speakers.py and benchmarks/voices.py support.
set -eu
work=$1
steps=$(dirname "$0")/speakers
export OMP_NUM_THREADS=1

# Nine of the sixteen shards: 4.2 hours.
python "$steps/encode.py" "$work" "$LARGE/train-librispeech.tsv" "$LARGE/train-common-voice.tsv" \
    "$LARGE/train-french.tsv" "$LARGE/train-studio.tsv" \
    --noise "$CORPORA/noise/city.ogg" "$CORPORA/noise/fireplace.ogg" "$CORPORA/noise/wind.ogg" \
    --shards 1 2 3 4 5 8 9 10 11
python "$steps/discriminants.py" "$work" "$work/discriminants.npz"
python "$steps/plda.py" "$work/discriminants.npz" "$work/speakers.npz" \
    "$LARGE/train-librispeech.tsv" "$LARGE/train-common-voice.tsv" "$LARGE/train-studio.tsv"
