"""The manual's commands are run as it prints them, and its links and paths lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import CHECKOUT, shared
from support.command import seriatim as seriatim

from seriatim import tasks
from seriatim.files import storage

PAGES = {path.stem: path for path in (CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md")))}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line.partition(" > ")[0], comments=True)[1:] for line in lines if line.startswith("seriatim ")]


def example(folder=".", date="2024-12-31"):
    run = Path(tasks.init(folder, contracts=60, scenarios=32))
    run.write_text(run.read_text().replace("valuation_date = 2024-12-31", f"valuation_date = {date}"))


def valued(*folders):
    example()
    for folder in folders:
        tasks.run("run.toml", folder)


def own_files(page):
    for name, text in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', PAGES[page].read_text(), re.M | re.S):
        Path(name).write_text(text)


def year_end():
    example(date="2025-09-30")
    inforce = pd.read_csv("inforce.csv").query("product != 'wrapper'")
    inforce.to_csv("december.csv", index=False)
    for name, day in (("sold", "2025-10-20"), ("expected", "2025-12-20")):
        new = inforce.query("product == 'classic'").head(1).assign(contract_id=name, issue_date=day)
        new.to_csv(f"{name}.csv", index=False)
    levels = dict.fromkeys(("US", "INTL", "SMALL", "AGGR", "MONEY", "ITGVT", "LTCORP"), (100, 101))
    pd.DataFrame({"date": ["2025-09-30", "2025-12-15"], **levels, "UST_10y": 0.042}).to_csv("indices.csv", index=False)


def history():
    valued("results")
    us, bonds = np.random.default_rng(1).normal(0.005, [[0.04], [0.01]], (2, 120))
    pd.DataFrame({"US": us, "ITGVT": bonds, "growth": 0.8 * us + 0.2 * bonds}).to_csv("history.csv", index=False)


def gan():
    shutil.copy(shared("data/gan/inforce_generated_200.csv"), "inforce.csv")
    shutil.copy(shared("data/gan/FundMap.csv"), "FundMap.csv")


# What a page takes the reader to have. Any other page has the example block.
SETTING = {
    "README": lambda: None,
    "life": lambda: None,
    "first-valuation": lambda: own_files("first-valuation"),
    "grids": year_end,
    "scenarios": history,
    "gan-valdez": gan,
    "results": lambda: valued("results", "last-quarter", "this-quarter"),
    "own-model": lambda: shutil.copytree(CHECKOUT / "examples", "examples"),
}


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_commands_run(page, seriatim, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    SETTING.get(page, example)()
    bucket = ""
    if page in ("cluster", "execution"):
        bucket = request.getfixturevalue("s3").new_bucket()
        for folder in ("inputs", storage.join(bucket, "inputs"), storage.join(bucket, "q4")):
            tasks.init(folder, contracts=60, scenarios=32)
        tasks.run("inputs", storage.join(bucket, "results"))  # in the manual, the cluster's work
    for command in commands(page):
        done = seriatim(*(re.sub(r"s3://[^/]+", bucket, word) for word in command))
        assert done.status == 0, f"seriatim {shlex.join(command)}\n{done.err}"
        if page == "first-valuation":
            assert "Warning" not in done.err
    if page in ("first-valuation", "results"):
        for code in blocks(page, "python"):
            exec(code, {})


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_and_paths_exist(page):
    text, broken = PAGES[page].read_text(), []
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = PAGES[page].parent / target if target else PAGES[page]
        if not path.exists() or (anchor and anchor not in anchors(path)):
            broken.append(f"{target}#{anchor}")
    folders = "engine|cluster|files|tasks|cli|tests|tools|benchmarks|deploy|k8s|examples"
    broken += [path for path in re.findall(rf"`((?:{folders})/[\w./-]*)`", text) if not (CHECKOUT / path).exists()]
    assert broken == []


def test_readme_leads_to_every_page_and_the_whole_api_is_listed():
    readme, stable = PAGES["README"].read_text(), PAGES["compatibility"].read_text()
    assert [page for page in PAGES if page != "README" and f"docs/{page}.md" not in readme] == []
    assert [name for name in tasks.__all__ if f"`{name}`" not in stable] == []
    assert all(callable(getattr(tasks, name)) for name in tasks.__all__)
