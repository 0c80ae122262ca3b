"""Telling a picture or a video that Purrview cannot read from a document, so that a folder scan can name it."""

import mimetypes
import re

_NAMES = re.compile(
    r"(?i)\.(jxl|jp2|j2[ck]|jp[fx]|jxr|wdp|hdp|hif|ps[bd]|xcf|kra|ora|clip|sai2?|csp|mdp|procreate|aseprite|pdn|afphoto"
    r"|svgz?|eps|ai|ico|cur|icns|tga|dds|exr|hdr|qoi|pcx|p[abgnp]m|dib|[ew]mf|mng|mpo"
    r"|dng|cr[23w]|nef|nrw|arw|sr[2w]|raf|orf|rw2|pef|x3f"
    r"|avi|mkv|wmv|asf|flv|f4v|swf|mpe?g|m2v|m2ts|vob|og[mv]|3g[2p]|mxf|rm(vb)?|divx|y4m|ivf|h26[45]|hevc)$"
)
_SIGNATURES = re.compile(
    rb"\xff\x0a|\0\0\0\x0c(JXL |jP  )|\xff\x4f\xff\x51|II\xbc\x01|8BPS|gimp xcf|CSFCHUNK|qoif|DDS \x7c|\x76\x2f\x31\x01"
    rb"|#\?(RADIANCE|RGBE)|P[1-6]\s+(#[^\n]*\s+)*\d+\s+\d+\s|icns|\x8aMNG|FUJIFILMCCD-RAW|II(RO|U\0)"
    rb"|PK\x03\x04.{26}mimetype(application/x-krita|image/)"
    rb"|RIFF....AVI |FLV\x01|\x30\x26\xb2\x75.*\xc0\xef\x19\xbc|\0\0\x01[\xb3\xba]|OggS.*\x80theora|YUV4MPEG2|DKIF"
    rb"|(....)?(G[\x00-\x08\x1f\x40].{186}(....)?){2}G",
    re.DOTALL,
)
_TRANSPORT_STREAM_OR_CODE = (".ts", ".mts")  # TypeScript files end like this too, so only their bytes can tell


def is_other_media(name: str, head: bytes) -> bool:
    """Whether a file's name or its first bytes are those of a picture or a video."""
    if _NAMES.search(name) or _SIGNATURES.match(head):
        return True
    if name.lower().endswith(_TRANSPORT_STREAM_OR_CODE):
        return False
    media_type, _ = mimetypes.guess_file_type(name)
    return media_type is not None and media_type.startswith(("image/", "video/"))
