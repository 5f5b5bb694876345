import pytest

from ivlab.quantities import AmbiguousNumberError, likely_mistake, parse_quantity, split_quantities


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("20m", "A", 0.02),
        ("20 mA", "A", 0.02),
        ("−0,5", "V", -0.5),
        ("0,090", "cm²", 0.09),
        ("9 mm2", "cm²", 0.09),
        ("1,5e3", "Hz", 1500),
        ("1,5 %", "", 0.015),
        ("8 h", "s", 28_800),
        ("480 min", "s", 28_800),
        ("1,5 d", "s", 129_600),
        ("20 ms", "s", 0.02),
        ("298.15 K", "°C", 25),
        ("100 mW/cm²", "W/m²", 1000),
        ("50 mV/s", "V/s", 0.05),
    ],
)
def test_numbers_are_read_with_their_units(text, unit, number):
    assert parse_quantity(text, unit) == number


@pytest.mark.parametrize(("text", "unit"), [("480m", "s"), ("1,000", "Hz"), ("12,500 V", "V")])
def test_text_with_two_meanings_is_refused(text, unit):
    with pytest.raises(AmbiguousNumberError, match="Write"):
        parse_quantity(text, unit)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *[("1.000,5", ""), ("nan", ""), ("1_0", ""), ("5 V", "A"), ("9m", "cm²"), ("1 000", "")],
        *[("9" * 6000, ""), ("1e999", ""), ("٣", "")],
    ],
)
def test_other_text_is_no_number(text, unit):
    with pytest.raises(ValueError, match="not a number"):
        parse_quantity(text, unit)


def test_a_short_time_keeps_the_prefix_milli():
    assert parse_quantity("20m", "s", short_time=True) == 0.02


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("-0,5", [-0.5]),
        ("0,05", [0.05]),
        ("0,1; 0,5", [0.1, 0.5]),
        ("0,1 0,5", [0.1, 0.5]),
        ("0, 5", [0, 5]),
        ("0.1,0.5,1", [0.1, 0.5, 1]),
        ("0.1,0.5, 1", [0.1, 0.5, 1]),
        ("-1,0,1", [-1, 0, 1]),
        ("-2,-1", [-2, -1]),
        ("1k,10k", [1e3, 1e4]),
        ("1000,10000", [1e3, 1e4]),
    ],
)
def test_lists(text, numbers):
    assert [parse_quantity(item) for item in split_quantities(text)] == numbers


@pytest.mark.parametrize("text", ["0,5", "-1,5", "0,1,0,5", "-0,5,0,5", "0,5 V", "0,5,1", "0,1,1"])
def test_a_list_whose_commas_could_be_decimal_is_refused(text):
    with pytest.raises(AmbiguousNumberError):
        split_quantities(text)


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [
        ("temperature_c", 298, 85),
        ("irradiance", 100, 1000),
        ("suns", 100, 1),
        ("area_cm2", 9e-6, 9),
    ],
)
def test_a_number_in_another_unit_is_doubted(name, wrong, right):
    assert "If you meant" in likely_mistake(name, wrong)
    assert likely_mistake(name, right) is None
