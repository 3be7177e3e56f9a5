"""What a notebook shows of a result or a verdict."""

from collections.abc import Iterable, Sequence
from html import escape

_MOST_ROWS = 30
_LEFT = ' style="text-align: left"'


def html_summary(title: str, lines: Iterable[str], header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A title, sentences and a table. All of it stays text: the classes keep MathJax from reading a $ in it."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}{_LEFT}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<p><b>{escape(title)}</b></p>", *(f"<p>{escape(line)}</p>" for line in lines if line)]
    if rows:
        body = "".join(row("td", cells) for cells in rows[:_MOST_ROWS])
        parts.append(f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>")
    if len(rows) > _MOST_ROWS:
        parts.append(f"<p>{len(rows) - _MOST_ROWS} more rows are not shown.</p>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
