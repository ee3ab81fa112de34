#!/bin/sh
# Rebuilds the language models of the bundled recognizers.
#
#     CORPORA=... LARGE=... recipes/language_models.sh WORK OUT [en] [fr]
#
# Writes OUT/LANGUAGE/{bigram.npz,trigram.npz}. WORK takes 2 GB.
# A file that exists is not made again, so a stopped run resumes.
# The tuning transcripts decide the mixing weights and nothing else.
set -eu
work=$1 out=$2
shift 2
recipes=$(dirname "$0")
mkdir -p "$work"

# lm FILE ARGUMENT...: run `lvcsr lm` to make FILE.
lm() {
    file=$1
    shift
    [ -e "$file" ] || lvcsr lm "$@" -o "$file"
}

# vocabulary LIST LANGUAGE SIZE TEXT...
vocabulary() {
    list=$1 language=$2 size=$3
    [ ! -e "$list" ] || return 0
    shift 3
    python "$recipes/choose_vocabulary.py" --language "$language" --size "$size" "$@" >"$list.part"
    mv "$list.part" "$list"
}

# tuning_text NAME LANGUAGE MANIFEST...: each transcript becomes a paragraph.
tuning_text() {
    name=$1 language=$2
    shift 2
    awk -F '\t' 'FNR > 1 { print $5 "\n" }' "$@" |
        lvcsr lm normalize --language "$language" | without_fillers >"$work/$name-tuning.txt"
}

# The recognizer has entries of its own for these, which leave the history alone.
without_fillers() {
    awk '{ line = ""
        for (i = 1; i <= NF; i++) if ($i !~ /^(u+h+m*|u+m+|er+m*)$/) line = line " " $i
        gsub(/ gon na /, " gonna ", line); gsub(/ wan na /, " wanna ", line)
        if (line) print substr(line, 2) }'
}

# written FILE LANGUAGE ORDER SIZE: books and news, each estimated at that order, mixed and pruned.
written() {
    [ ! -e "$1" ] || return 0
    for source in books news; do
        lm "$work/$2-$source-$3.npz" build "$work/$2-$source"*.txt --normalized \
            --order "$3" --vocab "$work/$2-written.vocabulary" --memory 8G
    done
    lm "$1" mix "$work/$2-books-$3.npz" "$work/$2-news-$3.npz" \
        --tune "$work/$2-tuning.txt" --normalized --size "$4"
}

# with_talk NAME ORDER SIZE: the written model, mixed with one of each kind of talk.
with_talk() {
    for source in podcasts work home; do
        lm "$work/en-$source-$2.npz" build "$work/talk-$source"*.txt --normalized \
            --order "$2" --vocab "$out/en/vocabulary.txt" --memory 4G
    done
    lm "$out/en/$1.npz" mix "$work/en-written-$2.npz" "$work/en-podcasts-$2.npz" \
        "$work/en-work-$2.npz" "$work/en-home-$2.npz" \
        --tune "$work/all-tuning.txt" --normalized --size "$3"
}

en() {
    for source in books news-us news-crawl; do
        [ -e "$work/en-written-3.npz" ] || lm "$work/en-$source.txt" normalize "$LARGE/text/en-$source"
    done
    vocabulary "$work/en-written.vocabulary" en 150000 "$work"/en-books.txt "$work"/en-news-*.txt
    tuning_text en en "$LARGE/dev-full.tsv" "$LARGE/dev-common-voice.tsv"
    written "$work/en-written-2.npz" en 2 2.7M
    written "$work/en-written-3.npz" en 3 21.5M

    for source in podcasts:podcasts calls:work meetings:work everyday:home role-play:home; do
        name=${source%:*}
        lm "$work/spoken-$name.txt" normalize "$LARGE/text/en-spoken/$name.txt"
        without_fillers <"$work/spoken-$name.txt" >"$work/talk-${source#*:}-$name.txt"
    done
    vocabulary "$work/en-talk.vocabulary" en 45000 "$work"/talk-*.txt
    awk '!seen[$0]++' "$work/en-written.vocabulary" "$work/en-talk.vocabulary" >"$out/en/vocabulary.txt"
    tuning_text all en "$CORPORA/dev.tsv" "$LARGE/dev-common-voice.tsv" \
        "$CORPORA/real/dev-calls.tsv" "$CORPORA/real/dev-clinic.tsv"
    with_talk bigram 2 2.9M
    with_talk trigram 3 22M
}

fr() {
    for source in books news; do
        lm "$work/fr-$source.txt" normalize "$LARGE/text/fr-$source" --language fr
    done
    vocabulary "$work/fr-written.vocabulary" fr 65000 "$work"/fr-books.txt "$work"/fr-news.txt
    tuning_text fr fr "$CORPORA/french/dev.tsv"
    written "$out/fr/bigram.npz" fr 2 1M
    written "$out/fr/trigram.npz" fr 3 3M
}

[ $# -gt 0 ] || set -- en fr
for wanted in "$@"; do
    case $wanted in
    en | fr) mkdir -p "$out/$wanted" && "$wanted" ;;
    *) echo "no recipe for $wanted: choose en or fr" >&2 && exit 2 ;;
    esac
done
