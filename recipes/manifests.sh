# Read by the other recipes.

# every_nth MANIFEST N: every Nth row, with paths that hold from anywhere.
every_nth() {
    awk -F '\t' -v OFS='\t' -v every="$2" -v folder="$(cd "$(dirname "$1")" && pwd)" \
        'NR > 1 && $2 !~ /^\// { $2 = folder "/" $2 } NR == 1 || NR % every == 0' "$1"
}

# copies MANIFEST SUFFIX...: each row once for each suffix. Training degrades each in its own way.
copies() {
    manifest=$1
    shift
    every_nth "$manifest" 1 | awk -F '\t' -v OFS='\t' -v suffixes="$*" 'NR == 1
        NR > 1 { id = $1; count = split(suffixes, suffix, " ")
            for (i = 1; i <= count; i++) { $1 = id "-" suffix[i]; print } }'
}

# three_quarters FOLDER LINKS: links to the first three quarters of its files, by name.
# The rest are kept for testing.
three_quarters() {
    mkdir -p "$2"
    LC_ALL=C ls "$1" | head -n $(($(ls "$1" | wc -l) * 3 / 4)) | while IFS= read -r name; do
        ln -sf "$(cd "$1" && pwd)/$name" "$2/"
    done
}
