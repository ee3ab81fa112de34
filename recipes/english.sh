#!/bin/sh
# Rebuilds the bundled English model. A stopped run resumes.
#
#     CORPORA=... LARGE=... recipes/english.sh WORK
set -eu
work=$1
recipes=$(dirname "$0")
bundled=${MODELS:-$recipes/../lvcsr/models}/en

"$recipes/language_models.sh" "$work/text" "$work/lm" en
lvcsr train "$LARGE/train-librispeech.tsv" "$LARGE/train-common-voice.tsv" "$LARGE/train-studio.tsv" \
    --copies 0.45 --noise "$CORPORA/noise/city.ogg" "$CORPORA/noise/fireplace.ogg" "$CORPORA/noise/wind.ogg" \
    --epochs 1.33 --lm "$work/lm/en/trigram.npz" --bigram "$work/lm/en/bigram.npz" -o "$work/en"

# model.json holds the tuned weights and beams, and stays.
cp "$work"/en/*.npz "$work"/en/*.gz "$bundled/"

python "$recipes/verifier.py" collect "$work/examples.npz" --model "$bundled" \
    "$LARGE/train-common-voice.tsv:1200" "$LARGE/train-librispeech.tsv:200"
python "$recipes/verifier.py" fit "$work/examples.npz" "$bundled/verifier.npz"
