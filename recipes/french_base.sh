#!/bin/sh
# Rebuilds the head of fr-base, on the tied states of the bundled fr, from the head of en-base.
# A stopped run resumes.
#
#     CORPORA=... LARGE=... recipes/french_base.sh WORK
set -eu
work=$1

lvcsr train "$LARGE/train-french.tsv" --language fr --encoder openai/whisper-base --epochs 1.6 \
    --noise "$CORPORA/noise/city.ogg" "$CORPORA/noise/fireplace.ogg" "$CORPORA/noise/wind.ogg" \
    --tune "$CORPORA/french/dev.tsv" -o "$work/fr-base" ${WORKERS:+--workers $WORKERS}

# model.json holds the tuned weights and beams, and stays. The other files are those of fr.
cp "$work/fr-base/head.npz" "${MODELS:-$(dirname "$0")/../lvcsr/models}/fr-base/"
