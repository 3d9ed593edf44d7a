"""Build the HTML documentation in _docs/, from the notebooks as they were saved. Nothing is executed.

Quarto renders the site where it is installed, and nbconvert does otherwise. Both follow the sidebar in _quarto.yml.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from html import escape
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import unquote, urlsplit

import nbformat
import yaml
from bs4 import BeautifulSoup
from nbconvert import HTMLExporter
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

HERE = Path(__file__).resolve().parent
DIRECTIVE = re.compile(r"^#\s?\|\s*(.*?)\s*$\n?", re.MULTILINE)

Contents = list[Any]  # paths of notebooks, and sections that have contents of their own


def pages_in(contents: Contents) -> Iterator[Path]:
    "The notebooks of a sidebar, in reading order."
    for entry in contents:
        yield from pages_in(entry["contents"]) if isinstance(entry, dict) else [Path(entry)]


def for_readers(path: Path) -> NotebookNode:
    "A notebook without its directives, its hidden cells, and the code of cells marked `echo: false`."
    notebook, cells = nbformat.read(path, as_version=4), []
    for cell in notebook.cells:
        directives = set()
        if cell.cell_type == "code":
            directives, cell.source = set(DIRECTIVE.findall(cell.source)), DIRECTIVE.sub("", cell.source).strip("\n")
        if cell.source and "hide" not in directives:
            if "echo: false" in directives:
                cell.source = "#| echo: false\n" + cell.source  # the one directive that Quarto knows
            cells.append(cell)
    notebook.cells = cells
    return notebook


def title_of(notebook: NotebookNode, otherwise: str) -> str:
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    heading = re.search(r"^# (.+)", text, re.MULTILINE)
    return heading[1].replace("`", "") if heading else otherwise


def render_with_quarto(root: Path, notebooks: dict[Path, NotebookNode], output: Path) -> None:
    "Quarto would read nbdev's directives as YAML, so it renders a clean copy of the project."
    with tempfile.TemporaryDirectory() as copy:
        shutil.copy(root / "_quarto.yml", copy)
        for page, notebook in notebooks.items():
            (copy / page).parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, copy / page)
        subprocess.run(["quarto", "render"], cwd=copy, check=True)
        shutil.move(Path(copy, output.name), output)


class Site:
    "The pages as nbconvert renders them, each with the sidebar and with links to its neighbours."

    def __init__(self, website: dict[str, Any], notebooks: dict[Path, NotebookNode]) -> None:
        self.name, self.contents, self.notebooks = website["title"], website["sidebar"]["contents"], notebooks
        self.titles = {page: title_of(notebook, page.stem) for page, notebook in notebooks.items()}
        self.template = Template((HERE / "page.html").read_text("utf-8"))
        self.exporter = HTMLExporter(template_name="basic", exclude_input_prompt=True, exclude_output_prompt=True)

    def link(self, page: Path, target: Path, label: str = "{}") -> str:
        current = ' aria-current="page"' * (page == target)
        href = relative(target.with_suffix(".html"), page)
        return f'<a href="{href}"{current}>{escape(label.format(self.titles[target]))}</a>'

    def sidebar(self, page: Path, contents: Contents) -> Iterator[str]:
        for entry in contents:
            if isinstance(entry, dict):
                is_open = " open" * (page in pages_in(entry["contents"]))
                yield f"<details{is_open}><summary>{escape(entry['section'])}</summary>"
                yield from self.sidebar(page, entry["contents"])
                yield "</details>"
            else:
                yield self.link(page, Path(entry))

    def body(self, page: Path) -> str:
        for cell in self.notebooks[page].cells:
            if cell.source.startswith("#| echo: false"):
                cell.metadata["transient"] = {"remove_source": True}
        body = BeautifulSoup(self.exporter.from_notebook_node(self.notebooks[page])[0], "html.parser")
        for anchor in body.select("a[href]"):
            url = urlsplit(str(anchor["href"]))
            if not url.scheme and url.path.endswith(".ipynb"):
                anchor["href"] = url._replace(path=url.path.removesuffix(".ipynb") + ".html").geturl()
        return str(body)

    def render(self, page: Path) -> str:
        order = list(self.notebooks)
        k = order.index(page)
        before = "".join(self.link(page, other, "← {}") for other in order[:k][-1:])
        after = "".join(self.link(page, other, "{} →") for other in order[k + 1 : k + 2])
        return self.template.substitute(
            site=escape(self.name), title=escape(self.titles[page]), root=relative(Path(), page),
            sidebar="\n".join(self.sidebar(page, self.contents)), body=self.body(page), before=before, after=after,
            mathjax=self.exporter.mathjax_url,
        )

    def write(self, output: Path) -> None:
        for page in self.notebooks:
            (output / page).parent.mkdir(parents=True, exist_ok=True)
            (output / page).with_suffix(".html").write_text(self.render(page), "utf-8")
        colours = HtmlFormatter(style="friendly").get_style_defs(".highlight")
        (output / "style.css").write_text(f"{colours}\n{(HERE / 'style.css').read_text('utf-8')}", "utf-8")
        first = next(iter(self.notebooks)).with_suffix(".html").as_posix()
        (output / "index.html").write_text(f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={first}">')


def relative(target: Path, page: Path) -> str:
    return Path(os.path.relpath(target, page.parent)).as_posix()


def resolve_links(root: Path, output: Path) -> list[str]:
    "Copy the project's other files that pages link to, and return the links that lead nowhere."
    broken = []
    for page in sorted(output.rglob("*.html")):
        for href in set(re.findall(r'<(?:a|img) [^>]*?(?:href|src)="([^"]+)"', page.read_text("utf-8"))):
            url = urlsplit(href)
            target = Path(os.path.normpath(page.parent.relative_to(output) / unquote(url.path)))
            if url.scheme or url.netloc or (output / target).exists():
                continue
            if (root / target).is_file() and (root / target).resolve().is_relative_to(root.resolve()):
                (output / target).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(root / target, output / target)
            else:
                broken.append(f"{page.relative_to(output)} links to {href}, which is not there")
    return broken


def build(root: Path) -> list[str]:
    "Build the site of the project at `root`, and return its broken links."
    settings = yaml.safe_load((root / "_quarto.yml").read_text("utf-8"))
    notebooks = {page: for_readers(root / page) for page in pages_in(settings["website"]["sidebar"]["contents"])}
    output = root / "_docs"
    shutil.rmtree(output, ignore_errors=True)
    if shutil.which("quarto"):
        render_with_quarto(root, notebooks, output)
    else:
        Site(settings["website"], notebooks).write(output)
    return resolve_links(root, output)


if __name__ == "__main__":
    problems = build(HERE.parent)
    print("The documentation is in _docs/index.html")
    sys.exit("\n".join(problems) or None)
