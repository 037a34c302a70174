"""What MkDocs needs to build the manual: its pages, the commands' flags, and formulas that need no script."""

import html
import re
from pathlib import Path

import typer
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from dsched_jax.cli.app import app

ROOT = Path(__file__).parents[2]
PUBLISHED = (
    *("README.md", "CONTRIBUTING.md", "CITATION.cff", "docs/*.md", "docs/images/*", "algorithms/**/*.*"),
    *("benchmarks/README.md", "benchmarks/baseline.c", "examples/*", "instances/README.md", "notebooks/*.*"),
)
FLAGS_MARK = "<!-- The site lists every flag here. -->"
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Pages keep their places in the repository, so that one link works both there and on the site."""
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path for pattern in PUBLISHED for path in ROOT.glob(pattern))
    pages = [File(str(path.relative_to(ROOT)), str(ROOT), config.site_dir, use_directory_urls=False) for path in paths]
    return Files([*of_theme, *pages])


def _flags() -> str:
    lines = []
    for name, command in typer.main.get_group(app).commands.items():
        lines += [f"### dsched {name}", "", command.help or "", "", "| flag | meaning |", "|---|---|"]
        for parameter in command.params:
            words = [*parameter.opts, *parameter.secondary_opts, parameter.metavar or ""]
            is_flag = words[0].startswith("-")
            usage = " ".join(words).strip() if is_flag else parameter.metavar or words[0].upper()
            lines.append(f"| `{usage}` | {html.escape(getattr(parameter, 'help', None) or '')} |")
        lines.append("")
    return "\n".join(lines)


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace(FLAGS_MARK, _flags()) if FLAGS_MARK in markdown else markdown


def on_page_content(content: str, **_: object) -> str:
    """LaTeX becomes MathML, which browsers draw themselves."""

    def as_mathml(found: re.Match[str]) -> str:
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return _FORMULA.sub(as_mathml, content)
