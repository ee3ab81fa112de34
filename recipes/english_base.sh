#!/bin/sh
# Rebuilds the head of en-base, on the tied states of the bundled en. A stopped run resumes.
#
#     CORPORA=... LARGE=... recipes/english_base.sh WORK
#
# Each head cuts the consultations by their loose transcripts, and realigns, for the next.
set -eu
work=$1
mkdir -p "$work"
. "$(dirname "$0")/manifests.sh"
noise="$CORPORA/noise/city.ogg $CORPORA/noise/fireplace.ogg $CORPORA/noise/wind.ogg"
flags="--encoder openai/whisper-base --noise $noise --tune $(dirname "$0")/../examples/examples.tsv"

keep_as() {
    mkdir -p "$work/$1"
    [ -e "$work/$1/model.json" ] || cp "$work"/en-base/*.* "$work/$1/"
}

# Conversation is scarce, so it is listed three times.
copies "$CORPORA/real/train-clinic.tsv" a b c >"$work/clinic.tsv"

# All in one folder, so that Common Voice is not encoded again.
lvcsr train "$LARGE/train-common-voice.tsv" $flags --no-borrow --epochs 1 -o "$work/en-base"
keep_as first

every_nth "$LARGE/train-librispeech.tsv" 2 >"$work/read.tsv"
every_nth "$LARGE/train-studio.tsv" 3 >"$work/studio.tsv"
lvcsr train "$work/read.tsv" "$LARGE/train-common-voice.tsv" "$work/studio.tsv" "$work/clinic.tsv" \
    $flags --init "$work/first" --cut-with "$work/first" --epochs 1.6 -o "$work/en-base"
keep_as second

# Everything, in two versions: 15 GB of features.
lvcsr train "$LARGE/train-librispeech.tsv" "$LARGE/train-common-voice.tsv" "$LARGE/train-studio.tsv" \
    "$work/clinic.tsv" $flags --init "$work/second" --cut-with "$work/second" --copies 1 --epochs 1.5 \
    -o "$work/en-base"
keep_as third

# Last, a part of it again with learners of English, in real rooms and among music and sounds.
every_nth "$LARGE/train-librispeech.tsv" 6 >"$work/some-read.tsv"
every_nth "$LARGE/train-common-voice.tsv" 2 >"$work/some-voices.tsv"
every_nth "$LARGE/train-learners.tsv" 2 >"$work/learners.tsv"
copies "$CORPORA/real/train-clinic.tsv" a b >"$work/talk.tsv"
three_quarters "$LARGE/music" "$work/music"
three_quarters "$LARGE/sounds" "$work/sounds"
lvcsr train "$work/some-read.tsv" "$work/some-voices.tsv" "$work/learners.tsv" "$work/talk.tsv" \
    $flags --rooms "$LARGE"/rooms/*.wav --music "$work"/music/* --sounds "$work"/sounds/* \
    --init "$work/third" --cut-with "$work/third" --epochs 2 --rate 0.3 -o "$work/en-base-last"

# model.json holds the tuned weights and beams, and stays. The other files are those of en.
python "$(dirname "$0")/average_heads.py" "$work/third/head.npz" "$work/en-base-last/head.npz" \
    "${MODELS:-$(dirname "$0")/../lvcsr/models}/en-base/head.npz"
