"""Sphinx settings. Build the site with: tox -e docs"""

import inspect

from docutils import nodes
from sphinx.util.docutils import SphinxDirective
from typer.main import get_command
from typer.testing import CliRunner

import vrcheck
from vrcheck.cli import app

project = html_title = "vrcheck"
release = vrcheck.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
suppress_warnings = ["myst.header"]  # a cause is at the third level on every page

autodoc_default_options = {"members": True, "exclude-members": "__init__, __new__"}
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False  # they name private modules
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_show_copyright = html_show_sourcelink = False
html_sidebars = {"index": [], "tutorial": [], "extending": []}
html_theme_options = {"navbar_align": "left", "show_toc_level": 2}
html_static_path = ["static"]
html_css_files = ["site.css"]


def printed(*arguments):
    result = CliRunner().invoke(app, arguments, prog_name="vrcheck", catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(f"vrcheck {' '.join(arguments)} failed: {result.output}")
    return nodes.literal_block(text=result.stdout, language="text")


class CommandOutput(SphinxDirective):
    """What the command prints, given these arguments."""

    required_arguments = 1

    def run(self):
        return [printed(*self.arguments)]


class CommandHelp(SphinxDirective):
    """A section with the help of each command."""

    def run(self):
        return [
            nodes.section("", nodes.title(text=name), printed(name, "--help"), ids=[name])
            for name in get_command(app).commands
        ]


class PublicNames(SphinxDirective):
    """Each public ``function`` or ``class`` of the package, from ``validate`` on."""

    required_arguments = 1

    def run(self):
        (kind,) = self.arguments
        wanted, options = {
            "function": (inspect.isfunction, ""),
            "class": (inspect.isclass, "   :inherited-members: str, BaseException\n"),
        }[kind]
        names = [name for name in vrcheck.__all__ if wanted(getattr(vrcheck, name))]
        names.sort(key=lambda name: (name != "validate", name))
        entries = (f".. auto{kind}:: vrcheck.{name}\n{options}" for name in names)
        return self.parse_text_to_nodes("\n".join(entries))


def as_written(sphinx, kind, name, subject, options, lines):
    """Each page has its own opening, and |f| is an absolute value and no substitution."""
    lines[:] = [] if kind == "module" else [line.replace("|", r"\|") for line in lines]


def setup(sphinx):
    sphinx.add_directive("command-output", CommandOutput)
    sphinx.add_directive("command-help", CommandHelp)
    sphinx.add_directive("public-names", PublicNames)
    sphinx.connect("autodoc-process-docstring", as_written)
