from triage.results import grouped_warnings

ROUGH = "The time is known to within about {}%, not the 5% asked."


def grouped(text, *figures):
    return grouped_warnings(
        (name, [text.format(figure)]) for name, figure in zip("ABCDE", figures, strict=False)
    )


def test_a_few_rough_figures_are_each_given():
    assert grouped(ROUGH, 7, 12, 7) == [f"A and C: {ROUGH.format(7)}", f"B: {ROUGH.format(12)}"]


def test_many_are_given_as_a_span_that_holds_the_worst():
    assert grouped(ROUGH, 9.5, 41, 5.3, 12) == [f"A, B, C and D: {ROUGH.format('5.3 to 41')}"]
    factor = "It is known only to within a factor of {}."
    assert grouped(factor, 2, 16.0, 1.2, 3) == [f"A, B, C and D: {factor.format('1.2 to 16.0')}"]


def test_other_figures_are_never_merged():
    assert len(grouped("Patch {} has no area.", 1, 2, 3, 4, 5)) == 5
    assert (
        len(grouped("It is known to within a factor of {}.", "1,200", "1,300", "1,400", "1e+04", "1.1e+04"))
        == 5
    )
