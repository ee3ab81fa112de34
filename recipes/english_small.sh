#!/bin/sh
# Rebuilds the head of en-small. A stopped run resumes.
#
#     CORPORA=... LARGE=... recipes/english_small.sh WORK
#
# WORK is that of english_base.sh, whose cuts of the consultations it uses. The head starts as an
# imitation of en-base's, so a small part of the speech will do.
set -eu
work=$1
. "$(dirname "$0")/manifests.sh"

every_nth "$LARGE/train-librispeech.tsv" 53 >"$work/small-read.tsv"
every_nth "$LARGE/train-common-voice.tsv" 11 >"$work/small-voices.tsv"
every_nth "$work/en-base/training/corpus-4/segments.tsv" 7 >"$work/small-talk.tsv"

lvcsr train "$work"/small-read.tsv "$work"/small-voices.tsv "$work"/small-talk.tsv \
    --encoder openai/whisper-small --epochs 1 \
    --noise "$CORPORA/noise/city.ogg" "$CORPORA/noise/fireplace.ogg" "$CORPORA/noise/wind.ogg" \
    --tune "$(dirname "$0")/../examples/examples.tsv" -o "$work/en-small" ${WORKERS:+--workers $WORKERS}

# model.json holds the tuned weights and beams, and stays. The other files are those of en.
cp "$work/en-small/head.npz" "${MODELS:-$(dirname "$0")/../lvcsr/models}/en-small/"
