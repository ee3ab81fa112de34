#!/bin/sh
# Rebuilds the language models of the bundled recognizers.
#
#     CORPORA=... LARGE=... recipes/language_models.sh WORK OUT [en] [fr]
#
# Writes OUT/LANGUAGE/{vocabulary.txt,bigram.npz,trigram.npz}, and smaller English models in
# OUT/en/small. WORK takes 2 GB. A file that exists is not made again, so a stopped run resumes.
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

# vocabulary LANGUAGE SIZE TEXT...
vocabulary() {
    list=$out/$1/vocabulary.txt
    [ ! -e "$list" ] || return 0
    mkdir -p "$out/$1"
    language=$1 size=$2
    shift 2
    python "$recipes/choose_vocabulary.py" --language "$language" --size "$size" "$@" >"$list.part"
    mv "$list.part" "$list"
}

# tuning_text LANGUAGE MANIFEST...: each transcript becomes a paragraph.
tuning_text() {
    language=$1
    shift
    awk -F '\t' 'FNR > 1 { print $5 "\n" }' "$@" |
        lvcsr lm normalize --language "$language" >"$work/$language-tuning.txt"
}

# mixture LANGUAGE NAME ORDER SIZE: books and news, each estimated at that order, mixed and pruned.
mixture() {
    [ ! -e "$out/$1/$2.npz" ] || return 0
    for source in books news; do
        lm "$work/$1-$source-$2.npz" build "$work/$1-$source"*.txt --normalized \
            --order "$3" --vocab "$out/$1/vocabulary.txt" --memory 8G
    done
    lm "$out/$1/$2.npz" mix "$work/$1-books-$2.npz" "$work/$1-news-$2.npz" \
        --tune "$work/$1-tuning.txt" --normalized --size "$4"
}

en() {
    for source in books news-us news-crawl; do
        lm "$work/en-$source.txt" normalize "$LARGE/text/en-$source"
    done
    vocabulary en 150000 "$work"/en-books.txt "$work"/en-news-*.txt
    tuning_text en "$LARGE/dev-full.tsv" "$LARGE/dev-common-voice.tsv"
    mixture en bigram 2 2.7M
    mixture en trigram 3 21.5M
    lm "$out/en/small/bigram.npz" prune "$out/en/bigram.npz" --size 1.2M
    lm "$out/en/small/trigram.npz" prune "$out/en/trigram.npz" --size 4.5M
}

fr() {
    for source in books news; do
        lm "$work/fr-$source.txt" normalize "$LARGE/text/fr-$source" --language fr
    done
    vocabulary fr 65000 "$work"/fr-books.txt "$work"/fr-news.txt
    tuning_text fr "$CORPORA/french/dev.tsv"
    mixture fr bigram 2 1M
    mixture fr trigram 3 3M
}

[ $# -gt 0 ] || set -- en fr
for wanted in "$@"; do
    case $wanted in
    en | fr) "$wanted" ;;
    *) echo "no recipe for $wanted: choose en or fr" >&2 && exit 2 ;;
    esac
done
