"""The kinds of media file that can be read."""

# Formats with no header, which only a suffix tells: the coding, and the usual rate in Hz.
# A coding in capitals is libsndfile's name for it, and the others are FFmpeg's.
HEADERLESS = {
    **dict.fromkeys((".ul", ".ulaw", ".mulaw", ".mu", ".pcmu", ".g711u"), ("ULAW", 8000)),
    **dict.fromkeys((".al", ".alaw", ".pcma", ".g711a"), ("ALAW", 8000)),
    ".sln": ("PCM_16", 8000),
    **{f".sln{rate // 1000}": ("PCM_16", rate) for rate in (12000, 16000, 24000, 32000, 44100)},
    **{f".sln{rate // 1000}": ("PCM_16", rate) for rate in (48000, 96000, 192000)},
    ".vox": ("VOX_ADPCM", 8000),
    ".gsm": ("gsm", 8000),
    ".g722": ("g722", 16000),
    ".g729": ("g729", 8000),
}
_AUDIO = (
    ".3ga .aac .ac3 .adts .aif .aifc .aiff .amr .ape .au .awb .bwf .caf .dss .dts .eac3 .ec3 "
    ".flac .m4a .m4b .m4r .mka .mp2 .mp3 .mpa .mpc .mpga .nist .oga .ogg .oma .opus .qcp .qta .ra "
    ".rf64 .shn .snd .sph .spx .tak .tta .voc .w64 .wav .wave .weba .wma .wv .wv1 .wv2"
)
_VIDEO = (
    ".3g2 .3gp .3gpp .3gpp2 .asf .avi .divx .dv .f4v .flv .m2t .m2ts .m4v .mkv .mov .mp4 .mpeg "
    ".mpg .mts .mxf .ogv .qt .rm .rmvb .ts .vob .webm .wmv .wtv"
)
MEDIA_SUFFIXES = frozenset((*_AUDIO.split(), *_VIDEO.split(), *HEADERLESS))
"""The usual suffixes of audio and video files, in lower case and with their dots."""

# No playlist is among these, so a file cannot make FFmpeg open other files or addresses.
FFMPEG_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dss,dts,dv,eac3,flac,flv,g722,g729,gsm,loas,matroska,mov,"
    "mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,ogg,oma,qcp,rm,shn,tak,tta,voc,w64,wav,wtv,wv"
)
