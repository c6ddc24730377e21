"""`jarima rollback`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from jarima.cli.console import say

USAGE = "jarima rollback FOLDER"
REQUIRED = {"folder": "FOLDER"}
HELP = """\
Return a folder of models to the version before its last save.

The folder must have been saved with --keep. The version that is undone is lost.

examples:
  jarima update models/ tonight.csv --save models/ --keep 7
  jarima rollback models/"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", metavar="FOLDER", help="a folder written by --save")


def run(options: Namespace) -> None:
    from jarima.storage.folder import SavedFolder  # here, so that --help loads no large library

    saved = SavedFolder.open(options.folder)
    saved.roll_back()
    say(f"{options.folder} went back one version; earlier versions left: {len(saved.earlier) - 1:,}")
