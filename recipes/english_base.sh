#!/bin/sh
# Rebuilds the head of en-base, on the tied states of the bundled en. A stopped run resumes.
#
#     CORPORA=... LARGE=... recipes/english_base.sh WORK
set -eu
work=$1
mkdir -p "$work"
. "$(dirname "$0")/manifests.sh"
noise="$CORPORA/noise/city.ogg $CORPORA/noise/fireplace.ogg $CORPORA/noise/wind.ogg"

# Conversation is scarce, so it is listed three times, and each copy is degraded in its own way.
awk -F '\t' -v OFS='\t' -v folder="$(cd "$CORPORA/real" && pwd)" 'NR == 1
    NR > 1 { id = $1; $2 = folder "/" $2; split("a b c", copies, " ")
        for (i = 1; i <= 3; i++) { $1 = id "-" copies[i]; print } }' \
    "$CORPORA/real/train-clinic.tsv" >"$work/clinic.tsv"

# A first head, which can cut the consultations by their loose transcripts.
lvcsr train "$LARGE/train-common-voice.tsv" --encoder openai/whisper-base --no-borrow \
    --noise $noise --epochs 1 --tune "$(dirname "$0")/../examples/examples.tsv" -o "$work/en-base"
mkdir -p "$work/first"
[ -e "$work/first/model.json" ] || cp "$work"/en-base/*.* "$work/first/"

# The same folder, so that Common Voice is not encoded again. Clean reading is thinned, which
# keeps all of its speakers and halves the time.
every_nth "$LARGE/train-librispeech.tsv" 2 >"$work/read.tsv"
every_nth "$LARGE/train-studio.tsv" 3 >"$work/studio.tsv"
lvcsr train "$work/read.tsv" "$LARGE/train-common-voice.tsv" "$work/studio.tsv" \
    "$work/clinic.tsv" --encoder openai/whisper-base --init "$work/first" --cut-with "$work/first" \
    --noise $noise --epochs 1.6 --tune "$(dirname "$0")/../examples/examples.tsv" -o "$work/en-base"

# model.json holds the tuned weights and beams, and stays. The other files are those of en.
cp "$work/en-base/head.npz" "${MODELS:-$(dirname "$0")/../lvcsr/models}/en-base/"
