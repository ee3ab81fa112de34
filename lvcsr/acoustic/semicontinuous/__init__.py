"""Semi-continuous densities: all tied states mix the same few codebooks of Gaussians.

There is a codebook for the cepstra, one for each of their two derivatives, and one for the energy
with its derivatives. Each has 256 Gaussians, or fewer with under 10 minutes of speech, and a
frame's best 4 count. Each gender has its own codebook means.

The states' weights are powers of two from 1 to 1/32,768, stored by codeword in runs across the
states. Scoring takes one product for each run of a chosen codeword, and never expands the table.

The stages of continuous training up to `habits` give the alignments and the tied states, so
`--gaussians` and `--no-lda` affect only those. To get both kinds of model, train one, copy its
files, and run the command again with the other `--densities`.
"""
