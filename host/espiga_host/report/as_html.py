"""A report as one HTML file that loads nothing and runs nothing."""

import base64
from collections.abc import Sequence
from html import escape
from pathlib import Path

from espiga_host.report.document import Block, Document, Facts, Picture, Section, Table, Text, Tiles

_STYLE_SHEET = Path(__file__).with_name("report.css")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def as_html(document: Document) -> bytes:
    sections = map(_section, document.sections)
    lines = (
        f'<!doctype html>\n<html lang="{document.language}">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta name="generator" content="Espiga">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        _tag("title", f"{document.title}: {document.subject}"),
        f"<style>\n{_STYLE_SHEET.read_text(encoding='utf-8')}</style>\n</head>\n<body>",
        f"<header>{_tag('h1', document.title)}{_tag('p', document.subject)}</header>",
        *([_tag("p", document.draft, "warning")] if document.draft else []),
        *sections,
        _tag("footer", document.footer),
        "</body>\n</html>\n",
    )
    return "\n".join(lines).encode(errors="replace")


def _section(section: Section) -> str:
    opening = '<section class="new-page">' if section.new_page else "<section>"
    return "\n".join((opening + _tag("h2", section.title), *map(_block, section.blocks), "</section>"))


def _block(block: Block) -> str:
    match block:
        case Text():
            return _tag("p", block.words, block.style)
        case Tiles():
            tiles = (f"<div>{_tag('span', a)}{_tag('b', b)}{_tag('span', c)}</div>" for a, b, c in block.tiles)
            return f'<div class="tiles">{"".join(tiles)}</div>'
        case Facts():
            return f"<dl>{''.join(_tag('dt', name) + _tag('dd', value) for name, value in block.rows)}</dl>"
        case Table():
            head = _row("th", block.header, block.text_columns)
            body = "\n".join(_row("td", row, block.text_columns) for row in block.rows)
            return f'<div class="table"><table><thead>{head}</thead>\n<tbody>{body}</tbody></table></div>'
        case Picture():
            image = f'<img alt="" src="data:image/png;base64,{base64.b64encode(block.png).decode()}">'
            return f"<figure>{image}{_tag('figcaption', block.caption)}</figure>"


def _row(tag: str, cells: Sequence[str], text_columns: Sequence[int]) -> str:
    tagged = (_tag(tag, cell, "" if column in text_columns else "number") for column, cell in enumerate(cells))
    return f"<tr>{''.join(tagged)}</tr>"


def _tag(name: str, text: str, css_class: str = "") -> str:
    attributes = f' class="{css_class}"' if css_class else ""
    return f"<{name}{attributes}>{escape(text)}</{name}>"
