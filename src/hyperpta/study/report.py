"""One page that holds every table and figure, and needs no other file."""

import base64
import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

from hyperpta import __version__, atomic
from hyperpta.study.files import FORMAT_VERSION


def write_report(
    path: str,
    template: str,
    study: str,
    sources: Mapping[str, str],
    sections: Mapping[str, Sequence[tuple[str, str]]],
) -> None:
    """``sources`` says whether each dataset is real or simulated, and ``sections`` lists (file, caption).

    A file is a PNG figure, or a table's HTML fragment, which has its caption in it.
    """
    titles = [title for title, items in sections.items() if items]
    links = [f'<a href="#section-{index}">{html.escape(title)}</a>' for index, title in enumerate(titles)]
    body = []
    for index, title in enumerate(titles):
        body.append(f'<h2 id="section-{index}">{html.escape(title)}</h2>')
        body += [_item(Path(file), caption) for file, caption in sections[title]]
    names = {
        kind: html.escape(", ".join(name for name in sources if sources[name] == kind) or "none")
        for kind in ("real", "simulated")
    }
    page = Template(Path(template).read_text(encoding="utf-8")).substitute(
        names,
        study=html.escape(study),
        version=__version__,
        format_version=FORMAT_VERSION,
        links="\n".join(links),
        body="\n".join(body),
    )
    atomic.write_text(path, page)


def _item(file: Path, caption: str) -> str:
    name = html.escape(file.stem)
    if file.suffix == ".html":
        return f"<h3>tables/{name}</h3>\n{file.read_text(encoding='utf-8')}"
    image = base64.b64encode(file.read_bytes()).decode()
    return (
        f'<h3>figures/{name}</h3>\n<figure><img alt="{name}" src="data:image/png;base64,{image}">\n'
        f"<figcaption>{html.escape(caption)}</figcaption></figure>"
    )
