"""The Markdown that the manual is written in, as HTML. Qt's own reader gives no anchors, and older builds lack it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from typing import Callable

Link = Callable[[str], str]  # from an address in the page to that in the HTML

_BLOCK = re.compile(
    r"^(?P<indent> *)```[^\n]*\n(?P<code>(?s:.*?))^ *```$"
    r"|^(?P<level>#{1,6}) (?P<heading>.*)"
    r"|(?P<table>(?:^\|.*\n?)+)"
    r"|(?P<list>(?:^(?:[-*]|\d+\.) .*\n?(?:\n?^ +\S.*\n?)*\n?)+)"
    r"|(?P<comment>^<!--(?s:.*?)-->)"
    r"|(?P<paragraph>^.*\S.*(?:\n(?![-*] |1\. |#+ |```|\|).*\S.*)*)",
    re.MULTILINE,
)
_INLINE = re.compile(
    r"(?P<ticks>`+)(?P<code>.+?)(?P=ticks)"
    r"|(?P<image>!?)\[(?P<text>[^]]*)]\((?P<address>[^)\s]+)\)"
    r"|\*\*(?P<strong>.+?)\*\*"
    r"|(?<![\w*])\*(?P<emphasis>[^*\s][^*]*)\*"
    r"|\\(?P<escaped>[^\w\s])"
    r"|(?P<newline><br>)"
    r"|[&<>]",
    re.DOTALL,
)


def anchor(heading: str) -> str:
    """As GitHub names it."""
    return re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")


def to_html(text: str, link: Link) -> str:
    return "\n".join(_blocks(text, link))


def _blocks(text: str, link: Link) -> Iterator[str]:
    for block in _BLOCK.finditer(text):
        if block["code"] is not None:
            yield f"<pre>{escape(block['code'].rstrip())}</pre>"
        elif block["heading"]:
            tag = f"h{len(block['level'])}"
            yield f'<{tag} id="{anchor(block["heading"])}">{_inline(block["heading"], link)}</{tag}>'
        elif block["table"]:
            header, *rows = block["table"].splitlines()
            yield "".join(
                ["<table>", _row("th", header, link), *(_row("td", row, link) for row in rows[1:]), "</table>"]
            )
        elif block["list"]:
            yield _list(block["list"], link)
        elif block["paragraph"]:
            yield f"<p>{_inline(block['paragraph'], link)}</p>"


def _row(tag: str, line: str, link: Link) -> str:
    cells = [cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", line.strip())[1:-1]]
    return "<tr>" + "".join(f"<{tag}>{_inline(cell, link)}</{tag}>" for cell in cells) + "</tr>"


def _list(text: str, link: Link) -> str:
    items = re.split(r"^(?:[-*]|\d+\.) ", text, flags=re.MULTILINE)[1:]
    body = "".join(f"<li>{to_html(re.sub(r'(?m)^ {1,3}', '', item), link)}</li>" for item in items)
    number = re.match(r"\d+", text)
    return f'<ol start="{number[0]}">{body}</ol>' if number else f"<ul>{body}</ul>"


def _inline(text: str, link: Link) -> str:
    def converted(found: re.Match[str]) -> str:
        if found["code"]:
            return f"<code>{escape(found['code'])}</code>"
        if found["image"]:
            return f'<img alt="{escape(found["text"])}" src="{escape(link(found["address"]))}">'
        if found["address"]:
            return f'<a href="{escape(link(found["address"]))}">{_inline(found["text"], link)}</a>'
        for group, tag in (("strong", "strong"), ("emphasis", "em")):
            if found[group]:
                return f"<{tag}>{_inline(found[group], link)}</{tag}>"
        return found["newline"] or escape(found["escaped"] or found[0])

    return _INLINE.sub(converted, text)
