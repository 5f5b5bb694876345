from ivlab.gui.widgets.tables import for_spreadsheet


def test_copied_text_never_becomes_a_formula():
    cells = ["=1+1", " +a", "-0.5 mA", "@x", '"=1"', "a\t=b\n=c", "-1.5e-3"]
    expected = ["'=1+1", "'+a", "'-0.5 mA", "'@x", '\'"=1"', "a =b =c", "-1.5e-3"]
    assert for_spreadsheet([cells]) == "\t".join(expected) + "\n"
