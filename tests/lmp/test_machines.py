"""The tables against the arrows of figures 3 to 6, each written as from, to and event numbers."""

import pytest

from nodes.lmp import machines

FIGURE_3 = """
Down ConfSnd 1a; Down ConfRcv 1b; ConfSnd Down 2 9; ConfSnd ConfSnd 4 7 14 15; ConfSnd Active 3 8a;
ConfSnd ConfRcv 8b; ConfRcv Down 2 9; ConfRcv ConfRcv 6 14; ConfRcv Active 5; Active Down 2 10;
Active ConfSnd 12a 14; Active ConfRcv 6 12b; Active Active 5 13 16; Active GoingDown 9;
Active Up 11; Up Down 2 10; Up ConfSnd 12a 14; Up ConfRcv 6 12b; Up Active 5; Up Up 11 13 16;
Up GoingDown 9; GoingDown Down 10 17
"""
FIGURE_4 = """
Down Down 3 7 8; Down Init 1; Init Down 9; Init Init 3 5 6 7 8; Init Up 2 4; Up Up 2 3 4 5 6;
Up Degraded 8; Up Down 9; Degraded Up 7; Degraded Down 9
"""
FIGURE_5 = """
Down Test 3; Down Up/Free 5b; Test Down 7; Test Test 11; Test Up/Free 5a; Up/Free Test 3;
Up/Free Down 12 14; Up/Free Up/Alloc 9; Up/Alloc Up/Free 10; Up/Alloc Down 13
"""
FIGURE_6 = """
Down PasvTest 4; Down Up/Free 5b; PasvTest Down 8; PasvTest Up/Free 6; Up/Free PasvTest 4;
Up/Free Down 12 14; Up/Free Up/Alloc 9; Up/Alloc Up/Free 10; Up/Alloc Down 13
"""
# In the order of their numbers, from 1.
CHANNEL_EVENTS = """BringUp CCDn ConfDone ConfErr NewConfOK NewConfErr ContenWin ContenLost
AdminDown NbrGoesDn HelloRcvd HoldTimer SeqNumErr Reconfig ConfRet HelloRet DownTimer"""
TE_EVENTS = "DCUp SumAck SumNack RcvAck RcvNack SumRet CCUp CCDown DCDown"
DATA_EVENTS = """CCUp CCDown StartTst StartPsv TestOK TestRcv TestFail PsvTestFail LnkAlloc
LnkDealloc TestRet SummaryFail LocalizeFail dcDown"""


@pytest.mark.parametrize(
    ("table", "figure", "events"),
    [
        # The text under figure 3 adds that event 2 always leads to Down.
        (machines.CONTROL_CHANNEL, FIGURE_3 + "; GoingDown Down 2", CHANNEL_EVENTS),
        (machines.TE_LINK, FIGURE_4, TE_EVENTS),
        (machines.ACTIVE_DATA_LINK, FIGURE_5, DATA_EVENTS),
        (machines.PASSIVE_DATA_LINK, FIGURE_6, DATA_EVENTS),
    ],
    ids=["3", "4", "5", "6"],
)
def test_each_table_has_exactly_the_arrows_of_its_figure(table, figure, events):
    def name(number):
        case = f" ({number[-1]})" if number[-1] in "ab" else ""
        return f"ev{events.split()[int(number.rstrip('ab')) - 1]}{case}"

    arrows = [arrow.split() for arrow in figure.split(";")]
    drawn = {(old, name(number)): new for old, new, *numbers in arrows for number in numbers}
    assert {(old.value, event.value): new.value for (old, event), new in table.items()} == drawn
