"""What people are told about a file that gave no picture, or was seen only in part."""

from bot.i18n.codes import Coded

NOT_A_PICTURE = Coded("picture.unsupported", "That file is not a picture or video in a supported format ({formats}).")
WEB_PAGE = Coded(
    "picture.web_page", "That is a web page, not a picture. Open it and copy the address of the picture itself."
)
SOUND_ONLY = Coded("picture.sound_only", "That file has sound but no picture.")
DAMAGED = Coded("picture.damaged", "That picture is damaged and cannot be read.")
PICTURE_TOO_LARGE = Coded("picture.too_large", "That picture is over the limit of {limit} megapixels.")
VIDEO_TOO_LARGE = Coded("picture.video_too_large", "That video is over the limit of {limit} megapixels.")
ANIMATION_TOO_LARGE = Coded(
    "picture.animation_too_large", "That animation, over all its frames, is over the limit of {limit} megapixels."
)
TOO_MANY_FRAMES = Coded("picture.too_many_frames", "That animation or video is over the limit of {limit} frames.")
NOT_ENOUGH_MEMORY = Coded(
    "picture.no_memory", "That file takes more memory than Purrview's host has free. A smaller copy would work."
)
TOO_SLOW = Coded("picture.too_slow", "That file takes too long to read.")
DECODER_CRASHED = Coded("picture.decoder_crashed", "That file could not be read: its decoder crashed twice.")
DECODER_BUG = Coded(
    "picture.decoder_bug", "Purrview hit an error of its own while reading that file. The host's log has the details."
)
FILE_CHANGED = Coded("picture.file_changed", "That file changed while it was waiting to be read.")

FIRST_FRAME_ONLY = Coded(
    "picture.first_frame_only", "Only the first of its {count} frames was checked, since they are very large."
)
FIRST_FRAMES_ONLY = Coded(
    "picture.first_frames_only",
    "Only the first {checked} of its {count} frames were checked, since it takes too long to read.",
)
START_ONLY = Coded(
    "picture.start_only", "Only the first {checked} of {length} was checked closely, since it takes too long to read."
)
PARTLY_DAMAGED = Coded("picture.partly_damaged", "A part of it is damaged, and was not checked.")
SOME_TRACKS_ONLY = Coded("picture.some_tracks_only", "Only {checked} of its {count} video tracks could be checked.")
SOME_SCENES_ONLY = Coded(
    "picture.some_scenes_only", "It has about {count} different scenes, and only {checked} of them were checked."
)

# A worker process may say that it saw a file only in part with these, and with nothing else.
PARTLY_SEEN = (FIRST_FRAME_ONLY, FIRST_FRAMES_ONLY, START_ONLY, PARTLY_DAMAGED, SOME_TRACKS_ONLY, SOME_SCENES_ONLY)
