#!/bin/sh
# Rebuilds the bundled French model from the bundled English one. A stopped run resumes.
#
#     CORPORA=... LARGE=... recipes/french.sh WORK
set -eu
work=$1
recipes=$(dirname "$0")

"$recipes/language_models.sh" "$work/text" "$work/lm" fr

# Readers 12709 and 12977 are left out, to test on.
awk -F '\t' -v OFS='\t' -v large="$(cd "$LARGE" && pwd)" \
    'NR > 1 { $2 = large "/" $2 } $3 != 12709 && $3 != 12977' \
    "$LARGE/train-french.tsv" >"$work/poems.tsv"

# One poem by each reader gives a first French model, which cuts far better than the English one.
awk -F '\t' '!seen[$3]++' "$work/poems.tsv" >"$work/few.tsv"
lvcsr train "$work/few.tsv" --language fr --init en -o "$work/first"

lvcsr train "$work/poems.tsv" --language fr --init en --cut-with "$work/first" \
    --copies 1 --noise "$CORPORA/noise/city.ogg" "$CORPORA/noise/fireplace.ogg" "$CORPORA/noise/wind.ogg" \
    --epochs 1 --lm "$work/lm/fr/trigram.npz" --bigram "$work/lm/fr/bigram.npz" -o "$work/fr"

# model.json holds the tuned weights and beams, and stays.
cp "$work"/fr/*.npz "$work"/fr/*.gz "${MODELS:-$recipes/../lvcsr/models}/fr/"
