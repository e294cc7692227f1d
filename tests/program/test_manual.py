"""Runs every snippet of the manual, and follows every link.

The fenced blocks of a page run in order, in a fresh folder that holds the gallery at a low degree,
both in forms/ and at the top. A `jsonc` block is a form, which must fit the schema and solve. An
`sh` block runs under `bash -e`, and the `python` blocks of a page run as one script. A block with
no language shows output. Comments on the lines just before a fence say more:

    <!-- save: NAME -->                  writes the block to that file as well
    <!-- change: FORM [KEYS] -->         the block's keys, and then KEYS, replace those of FORM
    <!-- before: CODE -->                a line of shell, or of Python, that runs first
    <!-- expect: PATH VALUE RTOL -->     a number in the form's report, or a result that `sh` prints
    <!-- skip: REASON -->                the block cannot run in a test
"""

import json
import os
import re
import shutil
import sys
from dataclasses import dataclass

import jsonschema
import pytest
from running import BUILD, FORMS, IS_SANITIZED, MPIEXEC, PROGRAM, ROOT, solve, succeed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCHEMA = json.loads((ROOT / "docs/form.schema.json").read_text())
GALLERY_DEGREE = 2

FENCE = re.compile(r"((?:^<!-- \w+: [^\n]* -->\n)*)^```(\w*)\n(.*?)^```$", re.M | re.S)
STRING = r'("(?:\\.|[^"\\])*")'

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@dataclass
class Block:
    language: str
    text: str
    notes: list

    def noted(self, word):
        return [rest for key, rest in self.notes if key == word]


def blocks_of(page):
    blocks = [
        Block(language, text, re.findall(r"<!-- (\w+): (.*) -->", notes))
        for notes, language, text in FENCE.findall(page.read_text())
    ]
    assert 2 * len(blocks) == page.read_text().count("```"), "a fence is indented, or not closed"
    for block in blocks:
        assert {key for key, _ in block.notes} <= {"save", "change", "before", "expect", "skip"}
    return [block for block in blocks if block.notes or block.language]


def parse_form(text):
    """JSON with comments and trailing commas."""
    text = re.sub(STRING + r"|//[^\n]*|/\*.*?\*/", r"\1", text, flags=re.S)
    return json.loads(re.sub(STRING + r"|,(?=\s*[]}])", r"\1", text))


def copy_gallery(folder):
    for place in (folder, folder / "forms"):
        shutil.copytree(FORMS / "meshes", place / "meshes")
        for path in FORMS.glob("*.json"):
            small = re.sub(
                r'(?m)^  "degree": \d+', f'  "degree": {GALLERY_DEGREE}', path.read_text()
            )
            (place / path.name).write_text(small)


def environment(folder):
    """That of a user who has installed this build."""
    programs = folder / ".bin"
    programs.mkdir()
    (programs / "riesz").symlink_to(PROGRAM)
    (programs / "mpirun").write_text(f'#!/bin/sh\nexec {shutil.which(MPIEXEC)} "$@"\n')
    (programs / "cc").write_text(
        f'#!/bin/sh\nexec {shutil.which("cc")} "$@" -O0 -Dalways_inline=unused\n'
    )
    for name in ("mpirun", "cc"):
        (programs / name).chmod(0o755)
    return {
        "PATH": f"{programs}:{os.environ['PATH']}",
        "PYTHONPATH": ROOT / "python",
        "RIESZ_LIBRARY": BUILD / "libriesz.so",
        "RIESZ_CACHE_DIR": folder / ".cache",
    }


def form_of(block, folder):
    if not block.noted("change"):
        assert block.text[0] != '"', f"a part of a form needs `change`:\n{block.text}"
        return parse_form(block.text)
    name, _, unseen = block.noted("change")[0].partition(" ")
    form = parse_form((folder / name).read_text())
    form |= parse_form(f"{{{block.text}}}") | json.loads(unseen or "{}")
    return {key: value for key, value in form.items() if value is not None}


def solve_form(block, folder):
    form = form_of(block, folder)
    jsonschema.validate(form, SCHEMA)
    path = folder / (block.noted("save") or ["snippet.json"])[0]
    path.write_text(json.dumps(form) if block.noted("change") else block.text)
    return solve(path.name, cwd=folder)


def check_expectations(block, report):
    for expectation in block.noted("expect"):
        keys, expected, tolerance = expectation.rsplit(" ", 2)
        value = report
        for key in keys.split("."):
            value = value[int(key) if isinstance(value, list) else key]
        assert float(value) == pytest.approx(float(expected), rel=float(tolerance), abs=0), keys


def run_block(block, folder, env):
    for name in block.noted("save"):
        (folder / name).write_text(block.text)
    commands = block.noted("before") + ([block.text] if block.language == "sh" else [])
    printed = succeed(["bash", "-e", "-c", "\n".join(commands)], cwd=folder, env=env)
    if block.language == "sh":
        check_expectations(block, dict(re.findall(r"(\w+) = (\S+)", printed)))
    elif block.language == "jsonc" or block.noted("change"):
        check_expectations(block, solve_form(block, folder))
    else:
        assert block.noted("save"), f"this block neither runs nor says why not:\n{block.text}"


@each_page
def test_the_snippets_run(page, tmp_path):
    blocks = [block for block in blocks_of(page) if not block.noted("skip")]
    if not blocks:
        pytest.skip("the page has no snippet to run")
    copy_gallery(tmp_path)
    env = environment(tmp_path)
    script = []
    for block in blocks:
        if block.language == "python":
            script += [*block.noted("before"), block.text]
        else:
            run_block(block, tmp_path, env)
    if script and not IS_SANITIZED:  # Python cannot load a sanitized library
        (tmp_path / "snippets.py").write_text("\n".join(script))
        succeed([sys.executable, "snippets.py"], cwd=tmp_path, env=env)


def prose_of(page):
    return FENCE.sub("", page.read_text())


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    """The path and the anchor of each link into the project."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose_of(page)))
    parts = [target.partition("#") for target in targets if "://" not in target]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in parts]


@each_page
def test_the_links_lead_somewhere(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links_of(PAGES[0])}
