"""What to say to someone who gives `lvcsr transcribe` a flag of Whisper or of its relatives."""

from collections.abc import Iterable

_ADVICE = {
    "--beam_size --best_of --patience": "use --preset accurate or --preset fast",
    "--task": "leave it out: lvcsr always transcribes, and never translates",
    "--word_timestamps": "leave it out: words always have times, as in --format json",
    "--model_dir --download_root": "set HF_HOME, or give a folder to --encoder or --decoder",
    "--model_directory": "use --model DIR",
    "--local_files_only": "set HF_HUB_OFFLINE=1",
    "--hf_token": "set HF_TOKEN",
    "--threads --cpu_threads --num_workers --batch_size --batched": "use --workers N",
    "--device_index": "set CUDA_VISIBLE_DEVICES",
    "--prefix": "use --prompt TEXT, which is read before each piece",
    "--carry_initial_prompt": "leave it out: --prompt is always read before each piece",
    "--diarize": "use --speakers auto",
    "--num_speakers --min_speakers --max_speakers": "use --speakers N, 2-4 or auto",
    "--clip_timestamps": "give a manifest with the columns start and end",
    "--vad_filter --vad_method --vad_threshold --vad_onset --vad_offset --no_speech_threshold "
    "--hallucination_silence_threshold": "leave it out: only speech is written",
    "--logprob_threshold": "use --min-confidence P, which marks doubtful results",
    "--compression_ratio_threshold --repetition_penalty --no_repeat_ngram_size": (
        "leave it out: the written text is checked against the sound, which stops loops"
    ),
    "--fp16 --compute_type": "leave it out: the networks run in 8 bits on a CPU",
    "--highlight_words": "use --format html, which marks the word that is playing",
    "--verbose": "leave it out: progress always goes to standard error",
    "--temperature --temperature_increment_on_fallback --length_penalty --suppress_tokens "
    "--suppress_blank --condition_on_previous_text --prepend_punctuations "
    "--append_punctuations --max_words_per_line": ("leave it out: lvcsr has no such setting"),
}
ADVICE = {flag: advice for flags, advice in _ADVICE.items() for flag in flags.split()}


def advice_on(arguments: Iterable[str]) -> list[str]:
    """A line for each of Whisper's flags among arguments that were not recognized."""
    flags = dict.fromkeys(argument.partition("=")[0] for argument in arguments)
    known = {flag: "--" + flag[2:].replace("-", "_") for flag in flags if flag.startswith("--")}
    return [
        f"{flag} is a flag of Whisper's; {ADVICE[name]}."
        for flag, name in known.items()
        if name in ADVICE
    ]
