# Read by the other recipes.

# every_nth MANIFEST N: every Nth row, with paths that hold from anywhere.
every_nth() {
    awk -F '\t' -v OFS='\t' -v every="$2" -v folder="$(cd "$(dirname "$1")" && pwd)" \
        'NR > 1 && $2 !~ /^\// { $2 = folder "/" $2 } NR == 1 || NR % every == 0' "$1"
}
