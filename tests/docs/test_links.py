"""What the manual points to exists: pages, headings, pictures, source files, scripts and extras."""

import re

import pytest

from tests.docs.manual import FENCE, PAGES, ROOT, page_name, read

each_page = pytest.mark.parametrize("page", PAGES, ids=page_name)


def prose(page):
    return FENCE.sub("", read(page))


def links(page):
    """The file and the anchor of each link within the project."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_links_resolve(page):
    for path, anchor in links(page):
        assert path.is_file()
        assert not anchor or anchor in anchors(path), f"{page_name(path)} has no #{anchor}"


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {path for path, _ in links(ROOT / "README.md")}
    assert set((ROOT / "docs" / "pictures").iterdir()) <= {path for page in PAGES for path, _ in links(page)}


@each_page
def test_the_source_files_and_scripts_that_it_names_exist(page):
    paths = re.findall(r"`((?:manychain|cpu|cpu_ref|gpu|instances|bench|examples)/[\w/.]*)`", read(page))
    modules = re.findall(r"python -m ((?:bench|examples)[\w.]*)", read(page))
    for module in (each.replace(".", "/") for each in modules):
        paths.append(f"{module}/__main__.py" if (ROOT / module).is_dir() else f"{module}.py")
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", [*PAGES, ROOT / "examples" / "colab.ipynb"], ids=page_name)
def test_the_extras_that_it_installs_exist(page):
    table = read(ROOT / "pyproject.toml").split("[project.optional-dependencies]")[1].split("\n[")[0]
    extras = set(re.findall(r"^(\w+) = ", table, re.MULTILINE))
    for named in re.findall(r'"(?:\.|manychain|FILE\.whl)\[([\w,]+)\]', read(page)):
        assert set(named.split(",")) <= extras
