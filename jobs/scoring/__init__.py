"""Scoring of files: `score_files(reference, hypothesis)`, and the reports of `lvcsr score`.

Ids are paired as they are, and in another case or Unicode form where that leaves no doubt. An empty
reference counts its insertions. As a hypothesis, a table's column `pred_text`, `prediction` or
`hypothesis` is scored. A run folder brings its lattices, language and channel.

Whether two plain files have ids is told from their first words. They are ids if they hold a digit,
`_` or `/` in both files, or if they are unique and over half of the shorter file's are in the
other. The files are documents if those words open sentences or recur inside the lines. Anything
else is refused until `--no-ids` or `--ref-format` decides.

Subtitles lose their markup, their speakers' labels and what stands in brackets. A document's name
has no suffix. In a folder it is the path, or as much of its end as the other side knows, so
`2020/talk.mp3.txt` can be `talk`. Of several forms of one transcript only one is scored, and a
warning names the others. Against documents, the parts of each recording are joined.

Against STM, a word belongs to the first segment that ends after its middle, or else to the last. A
segment that says IGNORE_TIME_SEGMENT_IN_SCORING is dropped with its words. Unlike sclite, we sort
segments that are out of order, and words that are over a second out of order. Where the STM has two
channels, a run goes to the one that `--channel` chose, or else the first. If its words have
speakers, each goes to the channel that has most of their words. Results for parts of a recording
are put on its clock, and a manifest of parts is scored as STM against whole recordings.

Choices in braces nest. In CTM they are written with <ALT_BEGIN>, <ALT> and <ALT_END>. A brace
inside a word is a character. An optional word counts as correct when it is left unpaired. In trn,
STM and CTM, what follows a semicolon in a word is a tag and is dropped, unless a backslash escapes
it.
"""

from lvcsr.jobs.scoring.files import score_files

__all__ = ["score_files"]
