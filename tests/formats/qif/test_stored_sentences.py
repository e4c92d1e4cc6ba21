"""The sentences in our own QIF: ours come back as findings, and the reader's tell whether the file was edited."""

import re

from cmm_formats import findings, qif
from cmm_formats.earlier_sentences import EarlierSentence
from cmm_formats.findings import Finding, Quantity, at, code_of, for_customer
from cmm_formats.inspection import Characteristic, Inspection, Part, Unread
from qif_checks import assert_valid
from shared_data import FIXTURES

RELEASED = (FIXTURES / "sentences-1/plate.qif").read_bytes()


def test_a_released_file_reads_as_unedited():
    """If this fails, a sentence of the reader that is part of the released format has been reworded."""
    (part,) = qif.read_qif(RELEASED).parts
    assert {feature.notes for feature in part.features} == {("Deburred.",)} and part.notes == ()
    slipped, passed = part.characteristics
    assert slipped.notes == passed.notes == ()
    assert (slipped.invalid, passed.mismatch) == ("The stylus slipped.", "The report passes it.")


def test_the_note_on_local_values_keeps_its_released_words():
    note = Finding("qif-limits-not-for-local-values", element="DimensionModifiers")
    assert note == "By DimensionModifiers, the limits do not hold for the local values that the file gives."


def test_a_released_files_sentences_are_known_by_their_words_even_when_written_again():
    released = qif.read_qif(RELEASED)
    for inspection in (released, qif.read_qif(qif.to_qif(released))):
        (sentence,) = inspection.assumptions
        assert isinstance(sentence, EarlierSentence) and sentence.code == "sketched-features"
        assert for_customer(sentence) == "The report only names its features, so they were sketched."


def test_findings_come_back_however_they_are_worded(monkeypatch):
    monkeypatch.setitem(findings.catalogue(), "assumed-angle-arm", "An arm of {arm:g}<<, which you may change>>.")
    arm = at("Line 7", Finding("assumed-angle-arm", arm=Quantity(12.7)))
    size = Characteristic("2", "D", "diameter", value=8.0, notes=(arm,), unread=(Unread(arm),), invalid=arm)
    data = qif.to_qif(Inspection((Part("1", None, (), (size,)),), assumptions=(arm,)))
    assert_valid(data)
    back = qif.read_qif(data)
    (size,) = back.parts[0].characteristics
    for sentence in (*back.assumptions, *size.notes, size.unread[0].what, size.invalid):
        assert (sentence, sentence.code, sentence.facts) == (arm, arm.code, arm.facts)
        assert for_customer(sentence) == "Line 7: An arm of 12.7 mm."


def test_plain_text_stays_plain():
    data = qif.to_qif(Inspection((Part("1"),), notes=("No machine was stated. Give yours.",)))
    assert [code_of(note) for note in qif.read_qif(data).notes] == [None]


def test_damaged_findings_leave_the_attributes_unread():
    data = qif.to_qif(Inspection((Part("1"),), unread=("Line 7 is not read.",)))
    (unread,) = qif.read_qif(re.sub(rb'(name="cmmu:findings" value=)"\[\]"', rb'\1"[7]"', data)).unread
    assert code_of(unread) == "qif-own-attribute-unreadable"
