"""What the newcomer is told to type works, and prints what the README shows."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

from cmm_uncertainty.cli import main
from cmm_uncertainty.cli.result_table import result_table
from report_examples import bracket, program

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def test_the_first_report_is_made_by_the_commands_of_its_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "fixtures/samples/cover-pcdmis-inch.txt", "cover.txt")
    Path("setup.toml").write_text(*blocks("docs/first-report.md", "toml"), encoding="utf-8")
    commands = [shlex.split(block) for block in blocks("docs/first-report.md", "sh")]
    assert [(name, main(arguments)) for name, *arguments in commands] == [("cmmu", 0)] * 3
    assert capsys.readouterr().err == ""
    assert Path("out/cover.uncertainty.html").is_file()
    command = [program("pdftotext"), "-l", "1", "out/cover.uncertainty.pdf", "-"]
    said = " ".join(subprocess.check_output(command, encoding="utf-8").split())
    assert all(each in said for each in ("25-0153", "Example Pumps", "PC-0412", "1 fails and 1 is in doubt"))
    assert not re.search("PROVISIONAL|INCOMPLETE|HELD", said)


def test_every_link_leads_to_a_file_and_a_heading():
    def prose(page):
        return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)

    def anchors(page):
        headings = re.findall(r"^#+ (.*)", prose(page).lower(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}

    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, name, anchor)


def test_the_readme_shows_lines_that_the_demo_prints():
    """But for the last digits of its decimals, which follow the model."""

    def masked(text):
        return {" ".join(re.sub(r"\d+\.\d+|-{2,}", "#", line).split()) for line in text.splitlines()}

    assert masked(*blocks("README.md", "text")) <= masked(result_table(bracket()))
