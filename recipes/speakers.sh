#!/bin/bash
# Rebuilds the bundled speaker model. A stopped run resumes.
#
#     pip install torch && pip install --no-deps resemblyzer
#     CORPORA=... LARGE=... recipes/speakers.sh WORK
#
# Books of voices depend on the network, so a new one is bundled under a new name.
# Refit the weights that `benchmarks/speakers.py fit` and `benchmarks/voices.py calibrate` print.
# The discriminants, speakers-whisper-base-1.npz, are version 0.2's, and its recipe makes them.
set -eu
work=$1
steps=$(dirname "$0")/speakers
export OMP_NUM_THREADS=1 LC_ALL=C

# Every fourth sound and piece of music, two of the noises and two of the rooms are kept for tests.
noises=("$CORPORA"/noise/{city,fireplace,wind}.ogg)
for folder in "$LARGE/sounds/*.ogg" "$LARGE/music/*.mp3"; do
    mapfile -t -O ${#noises[@]} noises < <(compgen -G "$folder" | sort | awk 'NR % 4')
done
sounds=(--noise "${noises[@]}" --rooms "$LARGE"/rooms/{Basement,Empty*Bedroom,Saint*Belgium}.wav)
python "$steps/prepare.py" "$work" \
    "$LARGE"/train-{librispeech,voices,common-voice,languages,learners,french,studio}.tsv \
    "${sounds[@]}"
python "$steps/train.py" "$work" "$work/network.npz" ${TRAIN_FLAGS:-}
python "$steps/project.py" "$work" "$work/network.npz" "$work/speakers.npz" \
    "$LARGE"/train-{librispeech,voices,languages}.tsv "${sounds[@]}"
