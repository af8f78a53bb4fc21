#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""make_corpus.py FOLDER: the files of corpus/, and the binary inputs that seeds/ spells out."""
import pathlib
import shutil
import sys

sys.dont_write_bytecode = True
from seeds import cpus, devices, kernels, modules, monitor  # noqa: E402

folder = pathlib.Path(sys.argv[1])
shutil.rmtree(folder, ignore_errors=True)
shutil.copytree(pathlib.Path(__file__).parent / "corpus", folder)
for module in cpus, devices, kernels, modules, monitor:
    for name, contents in module.seeds():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(contents)
