import pytest

from labctl.errors import InputError
from labctl.plan.load import plan_from_text

OPTICAL = """\
nodes: {a: ip-switch, b: ip-switch, c: ip-switch, d: ip-switch, x: oxc, y: oxc, h: host}
links:
  - [a, x]
  - [c, x]
  - [h, x]
  - {ends: [x, y], data_links: %s}
  - [y, b]
  - [y, d]
lightpaths:
"""
RED = "name: red, path: [a, x, y, b], wavelength: 1"
BLUE = "name: blue, path: [d, y, x, c], wavelength: 1"


def optical(*lightpaths, fibres="1"):
    return plan_from_text(OPTICAL % fibres + "".join(f"  - {{{keys}}}\n" for keys in lightpaths))


def test_a_lightpath_makes_its_ends_ip_neighbours():
    (subnet,) = optical(RED + ", label: vlan").subnets
    assert [end.node for end in subnet.ends] == ["a", "b"]
    assert (subnet.lightpath, subnet.ifmp, subnet.label) == ("red", True, "vlan")


def test_two_wavelengths_share_a_fibre():
    plan = optical(RED, BLUE.replace("1", "2"), fibres="2")
    assert [lightpath.fibres for lightpath in plan.lightpaths] == [(0, 0, 0), (0, 0, 0)]


def test_one_wavelength_twice_takes_the_next_fibre_that_is_plugged_in():
    plan = optical(RED, BLUE, fibres="[[5, 15], [6, null], [7, 17]]")
    assert [lightpath.fibres[1] for lightpath in plan.lightpaths] == [0, 2]


def test_a_free_hop_leaves_a_pinned_one_its_fibre():
    plan = optical(RED, BLUE + ", data_links: [null, 15, null]", fibres="[[5, 15], [6, 16]]")
    assert [lightpath.fibres[1] for lightpath in plan.lightpaths] == [1, 0]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (BLUE, '"blue" clashes with "red" on the link x-y: wavelength 1 is taken'),
        (RED.replace("red", "Red"), "the lightpath on line 10"),
        ("name: n, wavelength: 2, path: [a, b]", "two ends with a cross-connect"),
        ("name: n, wavelength: 2, path: [a, x, y]", '"y" is an oxc'),
        ("name: n, wavelength: 2, path: [a, c, b]", '"c" is not one'),
        ("name: n, wavelength: 2, path: [a, x, a]", 'passes "a" twice'),
        ("name: n, wavelength: 2, path: [a, x, b]", 'no link joins "x" and "b"'),
        ("name: n, wavelength: 2, path: [a, z, b]", 'no node is named "z"'),
        ("name: n, wavelength: 4095, path: [a, x, c]", "from 1 to 4094"),
        ("name: n, path: [a, x, c]", '"wavelength" is missing'),
        ("name: n, wavelength: 2, path: [a, x, c], data_links: [1]", "each of the 2 hops"),
        ("name: n, wavelength: 2, path: [a, x, c], data_links: [9, ~]", "Interface_Id 9"),
    ],
)
def test_a_wrong_lightpath_is_refused_on_its_line(second, cause):
    with pytest.raises(InputError, match=rf"^lab.yaml:11: lightpaths\[1\].*{cause}"):
        optical(RED, second)


def test_a_hosts_link_carries_one_lightpath():
    with pytest.raises(InputError, match="a host's link carries one lightpath"):
        optical(
            "name: m, wavelength: 1, path: [h, x, a]", "name: n, wavelength: 2, path: [h, x, c]"
        )
