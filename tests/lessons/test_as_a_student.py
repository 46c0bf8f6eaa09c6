from tests.lab.test_unprivileged import user as user


def test_the_trials_of_a_peer_need_no_root(user):
    student = user(7)
    student.labctl("lesson", "solution", 7, "work")
    assert student.labctl("lesson", "check", "work").stdout.endswith("20 of 20 marks\n")
