"""A Components V2 payload as HTML, close to how Discord draws it."""

import base64
import html
import re

from discord import ComponentType

STYLE = """
body { margin: 0; display: flex; background: #313338; color: #dbdee1; font: 15px/1.375 "Noto Sans", sans-serif }
.phone { padding: 14px; flex: none }
.stack { display: flex; flex-direction: column; gap: 8px; min-width: 0; overflow-wrap: anywhere }
.panel { background: #2b2d31; border: 1px solid #3f4147; border-left-width: 4px; border-radius: 8px; padding: 14px }
.section { display: flex; gap: 12px; justify-content: space-between; align-items: start }
.row { display: flex; flex-wrap: wrap; gap: 8px }
.button { background: #4e5058; color: white; border-radius: 7px; padding: 6px 14px; font-size: 14px; flex: none }
.style1 { background: #5865f2 } .style3 { background: #248046 } .style4 { background: #da373c }
.field { background: #1e1f22; border-radius: 7px; padding: 9px 12px; flex: 1 }
.thumbnail { width: 84px; height: 84px; flex: none; border-radius: 7px; background: center / cover }
.spoiler::after { content: "SPOILER"; display: grid; place-items: center; height: 100%; border-radius: 7px;
                  background: #0008; color: white; font-size: 12px; font-weight: bold }
img { width: 100%; border-radius: 7px } hr { border: 0; border-top: 1px solid #3f4147; margin: 2px 0 }
h3 { margin: 2px 0 4px; font-size: 16px; color: #f2f3f5 } a { color: #00a8fc } li { margin-left: 18px }
small { display: block; color: #949ba4; font-size: 13px } code { background: #1e1f22; padding: 1px 4px; font-size: 90% }
blockquote { margin: 0; padding-left: 10px; border-left: 4px solid #4e5058 }
mark { background: #5865f24d; color: #c9cdfb; border-radius: 3px; padding: 0 2px }
"""
_INLINE = {
    r"\[(.+?)\]\(.+?\)": r"<a>\1</a>",
    r"\*\*(.+?)\*\*": r"<b>\1</b>",
    r"`(.+?)`": r"<code>\1</code>",
    r"&lt;@&amp;\d+&gt;": "<mark>@role</mark>",
    r"&lt;@\d+&gt;": "<mark>@member</mark>",
    r"&lt;#\d+&gt;": "<mark>#general</mark>",
    r"&lt;t:\d+:t&gt;": "14:10",
    r"&lt;t:\d+:f&gt;": "1 June 2026 14:10",
    r"&lt;t:\d+:d&gt;": "01/06/2026",
    r"&lt;t:\d+:D&gt;": "1 June 2026",
    r"&lt;t:\d+:R&gt;": "3 months ago",
}
_BLOCKS = {"### ": "h3", "-# ": "small", "> ": "blockquote", "- ": "li", "": "div"}


def markdown(text):
    lines = []
    for line in text.split("\n"):
        prefix, tag = next(block for block in _BLOCKS.items() if line.startswith(block[0]))
        pieces = re.split(r"\\(.)", line.removeprefix(prefix))
        inner = "".join(f"&#{ord(p)};" if at % 2 else html.escape(p) for at, p in enumerate(pieces))
        for pattern, replacement in _INLINE.items():
            inner = re.sub(pattern, replacement, inner)
        lines.append(f"<{tag}>{inner}</{tag}>")
    return f"<div>{''.join(lines)}</div>"


def draw(components, fetch):
    """A list of components, one under another. `fetch` gives the bytes at a URL."""
    return f"<div class=stack>{''.join(_component(part, fetch) for part in components)}</div>"


def _component(part, fetch):  # noqa: C901 - a case for each kind of component
    inside = "".join(_component(child, fetch) for child in part.get("components", []))
    match ComponentType(part["type"]):
        case ComponentType.action_row:
            return f"<div class=row>{inside}</div>"
        case ComponentType.button:
            return f"<div class='button style{part['style']}'>{html.escape(part['label'])}</div>"
        case ComponentType.section:
            return f"<div class=section><div class=stack>{inside}</div>{_component(part['accessory'], fetch)}</div>"
        case ComponentType.text_display:
            return markdown(part["content"])
        case ComponentType.thumbnail:
            return _thumbnail(part, fetch)
        case ComponentType.media_gallery if len(part["items"]) == 1:
            return f"<img src='{_data_url(part['items'][0]['media'], fetch)}'>"
        case ComponentType.media_gallery:
            return f"<div class=row>{''.join(_thumbnail(item, fetch) for item in part['items'])}</div>"
        case ComponentType.file:
            return f"<div class=field><a>{part['file']['url'].rpartition('/')[2]}</a></div>"
        case ComponentType.separator:
            return "<hr>"
        case ComponentType.container:
            colour = part.get("accent_color") or 0x3F4147
            return f"<div class='panel stack' style='border-left-color: #{colour:06x}'>{inside}</div>"
        case _:
            return _menu(part)


def _thumbnail(part, fetch):
    spoiler = "spoiler" if part.get("spoiler") else ""
    address = _data_url(part["media"], fetch)
    return f"<div class='thumbnail {spoiler}' style='background-image: url({address})'></div>"


def _menu(part):
    chosen = [option["label"] for option in part.get("options", ()) if option.get("default")]
    shown = ", ".join(chosen) or part.get("placeholder") or ""
    return f"<div class=field>{html.escape(shown)} ▾</div>"


def _data_url(media, fetch):
    return f"data:image/png;base64,{base64.b64encode(fetch(media['url'])).decode()}"
